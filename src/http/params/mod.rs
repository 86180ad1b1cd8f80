//! Reads a request's parameters into [`Params`].

mod fragment;
mod pairs;
pub mod share;

use axum::http::{HeaderMap, request::Parts};
use url::Url;

use pairs::bad;
pub use pairs::{Pairs, parse_saturating};

use super::accept;
use crate::{
    error::{Result, quoted},
    fragment::Fragment,
    options::{ANSI_NAMES, Limit, LineOptions},
    render::{
        Format, Output,
        page::{self, MatchView, Place, escape_url},
    },
    resolve::{MOST_LINES, OnEdited, OnUnusable, Pin, Selection, SliceRequest},
    search::Needle,
    source::remote::Reuse,
    syntax::Language,
    text::{Charset, Eol, Reading},
};

/// The parameters whose misspellings [`refuse_near_misses`] catches. Other unknown names are
/// ignored.
const NAMES: [&str; 34] = [
    "line", "char", "fragment", "length", "md5", "passage", "url", "format", "charset", "eol",
    "invalid", "pin", "tail", "find", "regex", "icase", "limit", "reverse", "context", "theme",
    "after", "edited", "region", "dedent", "lang", "wrap", "rows", "numbers", "around", "invert",
    "count", "ansi", "follow", "matches",
];

/// All that a request's query and headers ask for.
pub struct Params {
    /// The remote text, if the path does not name a local one.
    pub url: Option<Url>,
    pub slices: SliceRequest,
    pub output: Output,
    /// Whether the response goes on with the lines that are appended.
    pub follows: bool,
    /// Whether the request chooses its slices by anything but the `#…` of its `url`.
    has_own_selection: bool,
}

impl Params {
    /// What a remote text's cache may answer with.
    pub fn reuse(&self) -> Reuse {
        match &self.output.page {
            _ if self.output.format == Format::Progress => Reuse::Any,
            Some(page) if page.since.is_some() => Reuse::Arriving,
            _ => Reuse::Fresh,
        }
    }

    /// RFC 9110 §10.2.2: the fragment of a redirect takes the place of that of the URL.
    pub fn follow_redirect(&mut self, fragment: Option<&Fragment>) {
        let Some(fragment) = fragment.filter(|_| !self.has_own_selection) else { return };
        self.slices.selection = Selection::Fragment(fragment.clone());
        if let Some(page) = &mut self.output.page {
            page.fragment = fragment.to_string();
        }
    }
}

/// The `format` parameter, or else what `Accept` prefers.
pub fn format(pairs: &Pairs<'_>, headers: &HeaderMap) -> Result<Format> {
    if pairs.one("format")?.is_some_and(|format| format.value() == "share") {
        return Ok(Format::Share);
    }
    Ok(pairs.choice("format", Format::NAMES)?.unwrap_or_else(|| accept::preferred(headers)))
}

/// Whether anything is asked that only a text could give, and a folder could not.
pub fn wants_a_slice(pairs: &Pairs<'_>, headers: &HeaderMap) -> bool {
    pairs.raw(&["tail", "region", "find", "regex", "follow", "count"]).next().is_some()
        || fragment::gather(pairs, headers, None) != Ok(None)
}

/// Where the request's page is. `base` is the service's absolute URL.
pub fn place(request: &Parts, pairs: &Pairs<'_>, base: String) -> Place {
    let remote = pairs.url().ok().flatten().map(|link| link.place);
    let url = remote.iter().map(|url| format!("url={}", escape_url(url.as_str().as_bytes())));
    let others = pairs.raw(&["charset", "eol", "theme", "lang"]).filter(|raw| !raw.ends_with('='));
    let reading = url.chain(others.map(str::to_owned)).collect();
    let path = request.uri.path().strip_prefix('/').unwrap_or_default().to_owned();
    Place { path, remote, reading, base: Some(base), shared: None }
}

/// Reads and checks the query and the headers, with no I/O. `base` gives the service's absolute
/// URL, which only pages need.
///
/// An unusable fragment is an error only if the format, or `invalid`, does not say to ignore it.
pub fn parse(request: &Parts, base: impl FnOnce() -> String) -> Result<Params> {
    let pairs = Pairs::of_uri(&request.uri);
    refuse_near_misses(&pairs)?;
    let format = format(&pairs, &request.headers)?;
    let (url, of_url) = match pairs.url()? {
        Some(link) => (Some(link.place), link.fragment),
        None => (None, None),
    };
    let asked = fragment::gather(&pairs, &request.headers, of_url)?;

    let region = pairs.one("region")?.map(|pair| pair.form_value()).transpose()?;
    let tail = pairs.number("tail", 0..=u64::MAX)?;
    let selection = Selection::new(asked.as_deref(), tail, region.as_deref())?;
    let invalid =
        pairs.choice("invalid", &[("ignore", OnUnusable::Ignore), ("error", OnUnusable::Fail)])?;
    let on_unusable = invalid.unwrap_or(format.on_unusable());
    let mut slices = SliceRequest { selection, on_unusable, ..SliceRequest::default() };
    slices.check_fragment()?;
    slices.on_edited = pairs.choice("edited", OnEdited::NAMES)?.unwrap_or(format.on_edited());
    slices.pin = pairs.choice("pin", Pin::NAMES)?;
    slices.reading = reading(&pairs)?;

    let lines = line_options(&pairs)?;
    let mut output = lines.apply(&mut slices, format)?;
    if format.is_page() {
        output.page = Some(Box::new(page::Options {
            place: place(request, &pairs, base()),
            fragment: asked.unwrap_or_default().into_owned(),
            region,
            match_view: lines.match_view(&slices, format),
            hides_numbers: lines.numbers == Some(false),
            ..page_options(&pairs)?
        }));
    }
    // A further window of a page is asked for with no fragment when nothing is to be marked in it.
    let has_own_selection = url.is_none()
        || pairs.raw(&["tail", "region", "since"]).next().is_some()
        || fragment::gather(&pairs, &request.headers, None) != Ok(None);
    Ok(Params { url, slices, output, follows: lines.follow, has_own_selection })
}

fn reading(pairs: &Pairs<'_>) -> Result<Reading> {
    let charset = pairs.one("charset")?.map(|pair| pair.value()).filter(|label| !label.is_empty());
    Ok(Reading {
        charset: charset.as_deref().map(Charset::named).transpose()?,
        eol: pairs.choice("eol", Eol::NAMES)?.unwrap_or_default(),
    })
}

fn line_options(pairs: &Pairs<'_>) -> Result<LineOptions> {
    let needle = match (pairs.one("find")?, pairs.one("regex")?) {
        (None, None) => None,
        (Some(text), None) => Some(Needle::Literal(text.form_value()?)),
        (None, Some(text)) => Some(Needle::Regex(text.form_value()?)),
        _ => return Err(bad("find and regex cannot be combined; give only one".into())),
    };
    let mut options = LineOptions {
        invert: pairs.switch("invert")?,
        around: pairs.number("around", 0..=MOST_LINES)?,
        count: pairs.switch("count")?,
        numbers: pairs.optional_switch("numbers")?,
        strips_ansi: pairs.choice("ansi", ANSI_NAMES)?,
        dedent: pairs.switch("dedent")?,
        follow: pairs.switch("follow")?,
        ..LineOptions::default()
    };
    if needle.is_some() {
        (options.icase, options.reverse) = (pairs.switch("icase")?, pairs.switch("reverse")?);
        options.limit = pairs.parsed("limit", Limit::parse, || Limit::EXPECTED.into())?;
        options.matches =
            pairs.choice("matches", &[("mark", MatchView::Marked), ("only", MatchView::Only)])?;
    }
    Ok(LineOptions { needle, ..options })
}

fn page_options(pairs: &Pairs<'_>) -> Result<page::Options> {
    let windows = || "end, or one of from, to, char, line and byte with :N".to_owned();
    let language = pairs.one("lang")?.map(|pair| pair.value()).filter(|name| !name.is_empty());
    Ok(page::Options {
        language: language.as_deref().map(Language::named).transpose()?,
        wrap: pairs.optional_switch("wrap")?,
        rows: pairs.number("rows", 1..=page::MOST_ROWS)?,
        theme: pairs.choice("theme", &[("light", "light"), ("dark", "dark")])?,
        context: pairs.number("context", 0..=u64::MAX)?.unwrap_or(0).min(page::MOST_CONTEXT),
        window: pairs.parsed("window", |text| text.parse().ok(), windows)?,
        since: pairs.parsed(
            "since",
            |text| text.parse().ok(),
            || "a version that a page gave".into(),
        )?,
        search: pairs
            .raw(&["find", "regex", "icase", "invert", "around", "ansi"])
            .collect::<Vec<_>>()
            .join("&"),
        paging: pairs.raw(&["limit", "reverse"]).collect::<Vec<_>>().join("&"),
        ..page::Options::default()
    })
}

/// Unknown parameters are ignored, but a misspelt one must not yield the whole text as a slice.
fn refuse_near_misses(pairs: &Pairs<'_>) -> Result<()> {
    for pair in &pairs.0 {
        if NAMES.contains(&&*pair.name) || fragment::is_range(&pair.name) {
            continue;
        }
        // `&amp;` is how an `&` looks when it was copied out of HTML.
        let name = pair.name.trim_matches([' ', '+', '#', '?']).to_ascii_lowercase();
        let name = name.strip_prefix("amp;").unwrap_or(&name);
        if let Some(lines) = name
            .strip_prefix("lines-")
            .filter(|rest| rest.starts_with(|char: char| char.is_ascii_digit()))
        {
            let ranges: Vec<_> =
                lines.split(',').map(|range| format!("L{}", range.replace(':', "-L"))).collect();
            return Err(bad(format!(
                "{} is Bitbucket's form of a range; write {}",
                quoted(&pair.name),
                quoted(&ranges.join("&"))
            )));
        }
        let name = name.split(['=', ':']).next().unwrap_or(name);
        let meant = match name.strip_suffix('s').unwrap_or(name) {
            _ if matches!(name.as_bytes(), [b'l', b'0'..=b'9', ..]) && !pair.raw.contains('=') => {
                Some("line")
            }
            "character" => Some("char"),
            "regexp" => Some("regex"),
            "encoding" => Some("charset"),
            singular => NAMES.into_iter().find(|&known| known == name || known == singular),
        };
        if let Some(meant) = meant {
            return Err(bad(format!(
                "there is no parameter {}; did you mean {meant}=?",
                quoted(&pair.name)
            )));
        }
    }
    Ok(())
}
