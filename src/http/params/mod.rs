//! Reads a request's parameters into [`Params`].

mod fragment;
mod pairs;

use axum::http::{HeaderMap, request::Parts};
use url::Url;

pub use pairs::Pairs;
use pairs::bad;

use super::accept;
use crate::{
    error::{Result, quoted},
    render::{
        Format, Output,
        page::{self, Place, escape_url},
    },
    resolve::{Find, OnEdited, OnUnusable, Pin, Selection, SliceRequest},
    search::{Direction, Needle},
    syntax::Language,
    text::{Charset, Eol, Reading, saturating_usize},
};

const NAMES: [&str; 27] = [
    "line", "char", "fragment", "length", "md5", "passage", "url", "format", "charset", "eol",
    "invalid", "pin", "tail", "find", "regex", "icase", "limit", "reverse", "context", "theme",
    "after", "edited", "region", "dedent", "lang", "wrap", "rows",
];

/// All that a request's query and headers ask for.
pub struct Params {
    /// The remote text, if the path does not name a local one.
    pub url: Option<Url>,
    pub slices: SliceRequest,
    pub output: Output,
}

/// The `format` parameter, or else what `Accept` prefers.
pub fn format(pairs: &Pairs<'_>, headers: &HeaderMap) -> Result<Format> {
    Ok(pairs.choice("format", Format::NAMES)?.unwrap_or_else(|| accept::preferred(headers)))
}

/// Whether anything is asked that only a text could give, and a folder could not.
pub fn wants_a_slice(pairs: &Pairs<'_>, headers: &HeaderMap) -> bool {
    pairs.raw(&["tail", "region", "find", "regex"]).next().is_some()
        || fragment::gather(pairs, headers, None) != Ok(None)
}

/// Where the request's page is. `base` is the service's absolute URL.
pub fn place(request: &Parts, pairs: &Pairs<'_>, base: String) -> Place {
    let remote = pairs.url().ok().flatten().map(|link| link.place);
    let url = remote.iter().map(|url| format!("url={}", escape_url(url.as_str().as_bytes())));
    let others = pairs.raw(&["charset", "eol", "theme", "lang"]).filter(|raw| !raw.ends_with('='));
    let reading = url.chain(others.map(str::to_owned)).collect();
    let path = request.uri.path().strip_prefix('/').unwrap_or_default().to_owned();
    Place { path, remote, reading, base: Some(base) }
}

/// `base` gives the service's absolute URL, which only pages need.
pub fn parse(request: &Parts, base: impl FnOnce() -> String) -> Result<Params> {
    let pairs = Pairs::of(request.uri.query().unwrap_or_default());
    refuse_near_misses(&pairs)?;
    let format = format(&pairs, &request.headers)?;
    let (url, of_url) = pairs.url()?.map_or((None, None), |link| (Some(link.place), link.fragment));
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
    slices.find = find(&pairs)?;
    slices.pin = pairs.choice("pin", Pin::NAMES)?;
    slices.reading = reading(&pairs)?;

    let mut output = Output::new(format, pairs.switch("dedent")?)?;
    if format.is_page() {
        let (place, asked) =
            (place(request, &pairs, base()), asked.unwrap_or_default().into_owned());
        output.page =
            Some(Box::new(page::Options { place, asked, region, ..page_options(&pairs)? }));
    }
    Ok(Params { url, slices, output })
}

fn reading(pairs: &Pairs<'_>) -> Result<Reading> {
    let charset = pairs.one("charset")?.map(|pair| pair.value()).filter(|label| !label.is_empty());
    Ok(Reading {
        charset: charset.as_deref().map(Charset::named).transpose()?,
        eol: pairs.choice("eol", Eol::NAMES)?.unwrap_or_default(),
    })
}

fn find(pairs: &Pairs<'_>) -> Result<Option<Find>> {
    let needle = match (pairs.one("find")?, pairs.one("regex")?) {
        (None, None) => return Ok(None),
        (Some(text), None) => Needle::Literal(text.form_value()?),
        (None, Some(text)) => Needle::Regex(text.form_value()?),
        _ => return Err(bad("find and regex cannot be combined; give only one".into())),
    };
    Ok(Some(Find {
        needle,
        ignore_case: pairs.switch("icase")?,
        direction: if pairs.switch("reverse")? { Direction::Backward } else { Direction::Forward },
        limit: saturating_usize(pairs.number("limit", 1..=1000)?.unwrap_or(100)),
    }))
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
        aim: pairs.parsed("window", |text| text.parse().ok(), windows)?,
        since: pairs.parsed(
            "since",
            |text| text.parse().ok(),
            || "a version that a page gave".into(),
        )?,
        search: pairs
            .raw(&["find", "regex", "icase", "limit", "reverse"])
            .collect::<Vec<_>>()
            .join("&"),
        ..page::Options::default()
    })
}

/// Unknown parameters are ignored, but a misspelt one must not yield the whole text as a slice.
fn refuse_near_misses(pairs: &Pairs<'_>) -> Result<()> {
    for pair in pairs
        .0
        .iter()
        .filter(|pair| !NAMES.contains(&&*pair.name) && !fragment::is_range(&pair.name))
    {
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
