//! The flags of `get`, and the request that they make.

use std::{ffi::OsString, os::unix::ffi::OsStrExt};

use clap::{
    Args,
    builder::{BoolishValueParser, OsStringValueParser, PossibleValuesParser, TypedValueParser},
};
use url::Url;

use crate::{
    config::{FetchFlags, base_url},
    error::Error,
    link::{Link, Location},
    options::{ANSI_NAMES, Limit, LineOptions},
    render::{Format, Output, page},
    resolve::{MOST_LINES, OnEdited, Pin, Selection, SliceRequest},
    search::Needle,
    syntax::Language,
    text::{Charset, Eol, Reading},
};

#[derive(Args)]
pub struct Arguments {
    /// Such as `notes.txt#line=10,20`, `s3://bucket/key#L3`, or `-#L3` for standard input
    #[arg(value_name = "FILE-OR-URL#FRAGMENT", allow_hyphen_values = true, value_parser = OsStringValueParser::new().try_map(target))]
    pub target: OsString,
    /// The last N lines, in place of a fragment
    #[arg(long, value_name = "N", help_heading = "Selecting")]
    pub tail: Option<u64>,
    /// The lines between the markers of this name, such as `ANCHOR: NAME`, in place of a fragment
    #[arg(long, value_name = "NAME", help_heading = "Selecting")]
    pub region: Option<String>,
    /// Go on printing lines as they are appended, as `tail -F`
    #[arg(long, help_heading = "Selecting")]
    pub follow: bool,
    /// Read the text in this charset
    #[arg(long, value_parser = Charset::named, help_heading = "Selecting")]
    pub charset: Option<Charset>,
    /// Which line endings count: CRLF, LF, CR, NEL and CR+NEL, or only LF and CRLF
    #[arg(long, value_parser = named(Eol::NAMES), default_value = "any", help_heading = "Selecting")]
    pub eol: Eol,
    /// Only the lines that hold this text
    #[arg(long, value_name = "TEXT", group = "needle", help_heading = "Searching")]
    pub find: Option<String>,
    /// Only the lines that match this regular expression
    #[arg(long, value_name = "RE", group = "needle", help_heading = "Searching")]
    pub regex: Option<String>,
    /// Ignore case in a search
    #[arg(long, requires = "needle", help_heading = "Searching")]
    pub icase: bool,
    /// The lines that do not match, as `grep -v`
    #[arg(long, requires = "needle", help_heading = "Searching")]
    pub invert: bool,
    /// So many lines around each match, as `grep -C`
    #[arg(long, value_name = "N", requires = "needle", value_parser = clap::value_parser!(u64).range(..=MOST_LINES), help_heading = "Searching")]
    pub around: Option<u64>,
    /// Search from the end. The limit must then be a number
    #[arg(long, requires = "needle", help_heading = "Searching")]
    pub reverse: bool,
    /// The most lines that a search gives, or `all` [default: 100, or all with --follow]
    #[arg(long, value_name = "N", value_parser = |text: &str| Limit::parse(text).ok_or(format!("write {}", Limit::EXPECTED)), help_heading = "Searching")]
    pub limit: Option<Limit>,
    /// Only the number of matching lines, as `grep -c`
    #[arg(long, help_heading = "Searching")]
    pub count: bool,
    /// The form of the output [default: text, or raw with no fragment]
    #[arg(long, value_parser = named(Format::NAMES), help_heading = "Output")]
    pub format: Option<Format>,
    /// Line numbers, as `grep -n`. `--numbers=0` hides an embed's
    #[arg(long, value_name = "0|1", num_args = 0..=1, require_equals = true, default_missing_value = "1", hide_possible_values = true, value_parser = BoolishValueParser::new(), help_heading = "Output")]
    pub numbers: Option<bool>,
    /// Whether escape sequences are searched and printed [default: keep, or strip for a page's search]
    #[arg(long, value_parser = named(ANSI_NAMES), help_heading = "Output")]
    pub ansi: Option<bool>,
    /// Remove the indentation that the lines share
    #[arg(long, help_heading = "Output")]
    pub dedent: bool,
    /// Colour a page as this language or file extension, or `none` [default: by the name or first line]
    #[arg(long, value_name = "NAME", value_parser = Language::named, help_heading = "Output")]
    pub lang: Option<Language>,
    /// Whether a page wraps long lines [default: 1, but 0 for code in an embed]
    #[arg(long, value_name = "0|1", num_args = 0..=1, default_missing_value = "1", hide_possible_values = true, value_parser = BoolishValueParser::new(), help_heading = "Output")]
    pub wrap: Option<bool>,
    /// Also print the fragment with this kind of check, to standard error
    #[arg(long, value_parser = named(Pin::NAMES), help_heading = "Links")]
    pub pin: Option<Pin>,
    /// Print a whole link in place of the slice, or with --link=URL one through that server. It implies --pin passage
    #[arg(long, value_name = "SERVER", num_args = 0..=1, require_equals = true, value_parser = base_url, conflicts_with_all = ["needle", "follow", "count", "format"], help_heading = "Links")]
    pub link: Option<Option<Url>>,
    /// What an edited passage leads to: exit status 3, or its present text [default: fail, or show for a page]
    #[arg(long, value_parser = named(OnEdited::NAMES), help_heading = "Links")]
    pub edited: Option<OnEdited>,
    #[command(flatten, next_help_heading = "Fetching")]
    pub fetch: FetchFlags,
}

/// A parser for a flag whose values are in a table of names.
fn named<T: Copy + Send + Sync + 'static>(
    names: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names.iter().map(|entry| entry.0)).try_map(move |name| {
        names.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or("unknown")
    })
}

/// `-#L3` may start with a hyphen, but a misspelt flag must not be taken for a name.
fn target(text: OsString) -> Result<OsString, &'static str> {
    let is_flag = matches!(text.as_bytes(), [b'-', second, ..] if *second != b'#');
    if is_flag && !std::env::args_os().any(|argument| argument == "--") {
        return Err(
            "there is no such flag; write ./ before the name of a file that starts with a hyphen",
        );
    }
    Ok(text)
}

impl Arguments {
    /// The check to add to the fragment: that of `--pin`, or the one that `--link` implies.
    pub fn pin(&self) -> Option<Pin> {
        self.pin.or(self.link.is_some().then_some(Pin::Passage))
    }

    /// What is asked of the text that `link` names, and how it is to look.
    pub fn request(&self, link: &Link<Location>) -> Result<(SliceRequest, Output), Error> {
        let format = self.format.unwrap_or(Format::Plain);
        let mut request = SliceRequest {
            reading: Reading { charset: self.charset, eol: self.eol },
            selection: Selection::new(link.fragment.as_deref(), self.tail, self.region.as_deref())?,
            on_edited: self.edited.unwrap_or(format.on_edited()),
            pin: self.pin(),
            ..SliceRequest::default()
        };
        request.check_fragment()?;
        let lines = LineOptions {
            needle: self
                .find
                .clone()
                .map(Needle::Literal)
                .or(self.regex.clone().map(Needle::Regex)),
            icase: self.icase,
            invert: self.invert,
            reverse: self.reverse,
            limit: self.limit,
            around: self.around,
            count: self.count,
            numbers: self.numbers,
            strips_ansi: self.ansi,
            dedent: self.dedent,
            follow: self.follow,
            matches: None,
        };
        let output = lines.apply(&mut request, format)?;
        let page = page::Options {
            place: place(&link.place),
            fragment: link.fragment.clone().unwrap_or_default(),
            language: self.lang,
            wrap: self.wrap,
            match_view: lines.match_view(&request, format),
            hides_numbers: self.numbers == Some(false),
            ..page::Options::default()
        };
        Ok((request, Output { page: Some(Box::new(page)), ..output }))
    }
}

fn place(location: &Location) -> page::Place {
    let name = match location {
        Location::Url(url) => {
            return page::Place { remote: Some(url.clone()), ..page::Place::default() };
        }
        Location::Path(path) => path.file_name().unwrap_or_default().as_bytes(),
        Location::StandardInput => b"-",
        Location::Object(object) => object.key.rsplit('/').next().unwrap_or_default().as_bytes(),
    };
    page::Place { path: page::escape_url(name), ..page::Place::default() }
}
