//! Every option: its help, its key and type, its name, its values and its [roles](Role). `get --help` and
//! the OpenAPI document both show the help, so it must be true of both.

use std::{sync::Arc, time::Duration};

use jiff::tz::TimeZone;
use url::Url;

use super::{
    declaration::{Declaration, Key, Role, Role::*, declare},
    pairs::Pairs,
    value::{
        Choice, Limit, MOST_LINES, Number, Switch, Text, lifetime, limit, parsed, quote, span,
        time_format,
    },
};
use crate::{
    library::{
        quote::TextQuote,
        resolve::{OnEdited, Pin},
        text::{Charset, Eol},
    },
    server::{
        link::Link,
        render::{
            Format,
            page::{MOST_ROWS, MatchView, WindowPosition},
        },
        select::OnUnusable,
        syntax::Language,
        times::{self, TimeFormat},
        view_token::ViewToken,
    },
};

const SELECTING: Role = Flag("Selecting");
const SEARCHING: Role = Flag("Searching");
const OUTPUT: Role = Flag("Output");
const LINKS: Role = Flag("Links");
const RANGE: Role = Pattern("^([0-9]+(,[0-9]*)?|,[0-9]+)(;.+)?$");
/// The parts of a fragment are joined before they are parsed.
const UNPARSED: Text<()> = Text("", |_| Ok(()));

declare! {
    /// A line position or range, counted from zero, with any checks
    LINE: () = "line", UNPARSED, [MakesShare, RANGE];
    /// A character position or range, counted from zero, with any checks
    CHAR: () = "char", UNPARSED, [MakesShare, RANGE];
    /// An RFC 5147 fragment, such as line=10,20;length=9876. Join several with &
    FRAGMENT: () = "fragment", UNPARSED, [MakesShare];
    /// A check on the whole text's characters
    LENGTH: () = "length", UNPARSED, [MakesShare];
    /// A check on the whole text's bytes
    MD5: () = "md5", UNPARSED, [MakesShare];
    /// A check that follows the passage, as pin=passage gave it
    PASSAGE: () = "passage", UNPARSED, [MakesShare];
    /// An http, https or ftp URL, perhaps with a fragment
    URL: Link<Url> = "url", Text("URL", |pair| Link::parse_url(&pair.form_value()?)), [MakesShare, KeptByOembed, GoesWithBatch];

    /// The last N lines, in place of a fragment
    TAIL: u64 = "tail", Number(0, u64::MAX), [SELECTING, Selects, MakesShare];
    /// The lines between the markers of this name, such as `ANCHOR: NAME`, in place of a fragment
    REGION: String = "region", Text("NAME", |pair| pair.form_value()), [SELECTING, Selects, MakesShare];
    /// The first place where these words stand, however they are wrapped, within any fragment
    QUOTE: TextQuote = "quote", Text("WORDS", quote), [SELECTING, Selects, MakesShare];
    /// Go on with lines as they are appended, as `tail -F`
    FOLLOW: bool = "follow", Switch, [SELECTING, Short('f'), Selects];
    /// Read the text in this charset
    CHARSET: Charset = "charset", Text("CHARSET", |pair| Charset::named(&pair.value())),
        [SELECTING, MakesShare, KeptByPages, MayBeEmpty, KeptByOembed, GoesWithBatch];
    /// Which line endings count: CRLF, LF, CR, NEL and CR+NEL, or only LF and CRLF (default: any)
    EOL: Eol = "eol", Choice(&[("any", Eol::Any), ("lf", Eol::Lf)]), [SELECTING, MakesShare, KeptByPages, KeptByOembed, GoesWithBatch];

    /// Only the lines that hold this text
    FIND: String = "find", Text("TEXT", |pair| pair.form_value()), [SEARCHING, Selects, KeptBySearch];
    /// Only the lines that match this regular expression
    REGEX: String = "regex", Text("RE", |pair| pair.form_value()), [SEARCHING, Short('e'), Selects, KeptBySearch];
    /// Only the entries of a log from one time up to another, such as 12:00..12:05, 2026-03-01 or 15m
    DURING: String = "during", Text("SPAN", |pair| Ok(span(pair))), [SEARCHING, Selects, KeptBySearch];
    /// Whole entries in place of lines: a line with a time, and those after it that have none
    ENTRIES: bool = "entries", Switch, [SEARCHING, FlagNeedsSearch, KeptBySearch];
    /// The zone of times that name none, such as Europe/Berlin
    TZ: TimeZone = "tz", Text("ZONE", |pair| times::zone(&pair.value())),
        [SEARCHING, KeptByPages, MayBeEmpty, HarmlessInShare, CommonName];
    /// The form of a log's times, as for strptime, where it is not recognised
    TIME_FORMAT: Arc<TimeFormat> = "time-format", Text("FORMAT", time_format), [SEARCHING, KeptByPages, MayBeEmpty, HarmlessInShare];
    /// Ignore case in a search
    ICASE: bool = "icase", Switch, [SEARCHING, Short('i'), FlagNeedsSearch, KeptBySearch];
    /// The lines that do not match, as `grep -v`
    INVERT: bool = "invert", Switch, [SEARCHING, Short('v'), FlagNeedsSearch, KeptBySearch];
    /// N lines around each match, as `grep -C`
    AROUND: u64 = "around", Number(0, MOST_LINES), [SEARCHING, Short('C'), FlagNeedsSearch, KeptBySearch];
    /// Search from the end
    REVERSE: bool = "reverse", Switch, [SEARCHING, FlagNeedsSearch, KeptByPaging];
    /// The most lines that a search gives: up to 1000, or `all` (default: 100, or all when following or for a span alone)
    LIMIT: Limit = "limit", Text("N", limit),
        [SEARCHING, Short('m'), KeptByPaging, Pattern("^([1-9][0-9]{0,2}|1000|all)$")];
    /// Only the number of matching lines, as `grep -c`
    COUNT: bool = "count", Switch, [SEARCHING, Short('c'), Selects];
    /// In a folder, only the files that match this, such as `app.log*`
    GLOB: String = "glob", Text("GLOB", |pair| pair.form_value()),
        [SEARCHING, Short('g'), FlagNeedsSearch, MayBeEmpty, HarmlessInShare, CommonName];
    /// Where a search of a folder goes on, as its last page said. For a listing, the name after which it starts
    AFTER: Vec<u8> = "after", Text("PLACE", |pair| Ok(pair.value_bytes())), [SEARCHING, FlagNeedsSearch];

    /// The form of the output (default: text, or raw with no fragment)
    FORMAT: Format = "format", Choice(&[
        ("text", Format::Text),
        ("raw", Format::Raw),
        ("json", Format::Json),
        ("selectors", Format::Selectors),
        ("info", Format::Info),
        ("html", Format::Html),
        ("embed", Format::Embed),
        ("progress", Format::Progress),
    ]), [OUTPUT, MakesShare, HarmlessInShare];
    /// Line numbers, as `grep -n`. 0 hides those of an embed
    NUMBERS: bool = "numbers", Switch, [OUTPUT, Short('n'), FlagTakesValue { needs_equals: true }, StylesShare, KeptByOembed];
    /// Whether escape sequences are searched and printed (default: keep, or strip for a page's search)
    STRIPS_ANSI: bool = "ansi", Choice(&[("strip", true), ("keep", false)]), [OUTPUT, StylesShare, KeptBySearch];
    /// Remove the indentation that the lines share, in text or an embed
    DEDENT: bool = "dedent", Switch, [OUTPUT, StylesShare, KeptByOembed];
    /// Colour a page as this language or file extension, or `none` (default: by the name or first line)
    LANG: Language = "lang", Text("NAME", |pair| Language::named(&pair.value())),
        [OUTPUT, MakesShare, StylesShare, KeptByPages, MayBeEmpty, KeptByOembed];
    /// Whether a page wraps long lines (default: 1, but 0 for code in an embed)
    WRAP: bool = "wrap", Switch, [OUTPUT, FlagTakesValue { needs_equals: false }, StylesShare, KeptByOembed];
    /// The colours of a page
    THEME: &str = "theme", Choice(&[("light", "light"), ("dark", "dark")]), [MakesShare, StylesShare, KeptByPages, KeptByOembed];
    /// The most lines that an embed asks room for. Further ones scroll
    ROWS: u64 = "rows", Number(1, MOST_ROWS), [StylesShare, KeptByOembed];
    /// Lines around each range of an embed
    CONTEXT: u64 = "context", Number(0, u64::MAX), [KeptByOembed];
    /// Whether the viewer marks a search's lines, or shows only those
    MATCHES: MatchView = "matches", Choice(&[("mark", MatchView::Marked), ("only", MatchView::Only)]), [];

    /// Also give the fragment with this kind of check
    PIN: Pin = "pin", Choice(&[("version", Pin::Version), ("passage", Pin::Passage)]), [LINKS, MakesShare, GoesWithBatch];
    /// What an edited passage leads to: an error, or its present text (default: fail, or show for a page)
    EDITED: OnEdited = "edited", Choice(&[("fail", OnEdited::Fail), ("show", OnEdited::Show)]),
        [LINKS, MakesShare, HarmlessInShare, KeptByOembed, GoesWithBatch];
    /// What an unusable fragment leads to
    INVALID: OnUnusable = "invalid", Choice(&[("ignore", OnUnusable::Ignore), ("error", OnUnusable::Fail)]),
        [MakesShare, HarmlessInShare];
    /// How long a share link lasts, such as 7d, or never
    EXPIRES: Option<Duration> = "expires", Text("TIME", lifetime), [MakesShare, HarmlessInShare, CommonName];

    /// With any value, it asks for the names of all these parameters in Text-Options
    OPTIONS: () = "options", UNPARSED, [HarmlessInShare, CommonName];
    /// Which part of the text a page holds
    WINDOW: WindowPosition = "window",
        Text("", |pair| parsed(pair, "end, or one of from, to, char, line and byte with :N")), [Internal, CommonName];
    /// The version of the text that a page has shown so far
    SINCE: ViewToken = "since", Text("", |pair| parsed(pair, "a version that a page gave")), [Internal, CommonName];
    /// With follow, a line `==` stands where another text begins
    RESTARTS: bool = "restarts", Switch, [Internal, CommonName];
}

/// The options that clients may rely on.
pub fn public() -> impl Iterator<Item = &'static Declaration> {
    ALL.iter().filter(|option| !option.has(Internal))
}

/// The option of this name.
pub fn named(name: &str) -> Option<&'static Declaration> {
    ALL.iter().find(|option| option.name == name)
}

/// Whether there is an option of this name, and it has this role.
pub fn has_role(name: &str, role: Role) -> bool {
    named(name).is_some_and(|option| option.has(role))
}

/// The pairs of the options that have this role, as they were sent.
pub fn with_role<'a>(pairs: &Pairs<'a>, role: Role) -> impl Iterator<Item = &'a str> {
    pairs.0.iter().filter(move |pair| has_role(&pair.name, role)).map(|pair| pair.raw)
}
