//! Which parameters may go with making a share link, and with opening one.
//!
//! Both are lists of what is allowed, so a parameter that is added elsewhere is refused here.

use std::time::Duration;

use axum::http::{header, request::Parts};

use super::{NAMES, Pairs, Params, bad, fragment};
use crate::{
    error::{Error, Result, quoted},
    http::headers::{self, TEXT_FRAGMENT},
    render::{
        Format,
        page::{Place, Shared},
    },
    resolve::{OnUnusable, Pin, Selection, SliceRequest},
    share::Share,
    source::remote::LOOP_HEADERS,
    syntax::Language,
};

const DEFAULT_LIFETIME: Duration = Duration::from_secs(7 * 24 * 3600);
const LONGEST_LIFETIME: Duration = Duration::from_secs(100 * 366 * 24 * 3600);

/// They say how the passage looks, and cannot choose any text.
pub const APPEARANCE_NAMES: [&str; 7] =
    ["theme", "lang", "wrap", "rows", "numbers", "dedent", "ansi"];
/// They say what becomes of a link that has failed. A share link then shows nothing, whatever they say.
const FAILURE_NAMES: [&str; 2] = ["edited", "invalid"];
/// The viewer's scripts send these. They are not in [`NAMES`], which also makes near misses an error.
const VIEWER_NAMES: [&str; 2] = ["window", "since"];
/// They say which passage it is, and go into the token.
const PASSAGE_NAMES: [&str; 9] =
    ["url", "fragment", "length", "md5", "passage", "tail", "region", "charset", "eol"];

/// How long a new link is to last, or `None` for ever. It fails if the query asks for anything that the
/// link would not keep, since whoever makes it might think that less is shared than is.
pub fn lifetime(pairs: &Pairs<'_>) -> Result<Option<Duration>> {
    for name in pairs.0.iter().map(|pair| &*pair.name) {
        let is_allowed = matches!(name, "format" | "expires" | "pin" | "theme" | "lang")
            || PASSAGE_NAMES.contains(&name)
            || FAILURE_NAMES.contains(&name)
            || fragment::is_range(name);
        if !is_allowed {
            return Err(bad(format!(
                "format=share takes a text, its ranges and expires, and a link would not keep {}; leave it out",
                quoted(name)
            )));
        }
    }
    let parse = |text: &str| {
        if text == "never" {
            return Some(None);
        }
        let time = humantime::parse_duration(&text.replace('+', " ")).ok()?;
        (!time.is_zero() && time <= LONGEST_LIFETIME).then_some(Some(time))
    };
    let expected = || "never, or a time of up to 100 years such as 30m, 12h or 7d".to_owned();
    Ok(pairs.parsed("expires", parse, expected)?.unwrap_or(Some(DEFAULT_LIFETIME)))
}

/// The request that pins what is to be shared. No mistake may make that the whole text.
pub fn to_pin(asked: SliceRequest) -> Result<SliceRequest> {
    if matches!(asked.selection, Selection::Whole) {
        return Err(bad("format=share needs a passage; add a range, such as L10-L20".into()));
    }
    Ok(SliceRequest { pin: Some(Pin::Passage), on_unusable: OnUnusable::Fail, ..asked })
}

/// A request with only the headers that are heeded or refused. None makes a reply conditional or partial.
pub fn with_known_headers(mut request: Parts) -> Parts {
    let known = [header::HOST, header::ACCEPT, header::ACCEPT_ENCODING, TEXT_FRAGMENT];
    request.headers = headers::only(&request.headers, known.into_iter().chain(LOOP_HEADERS));
    request
}

/// What a request for a share link asks for. Only the token says which text that is. A name that means
/// nothing to this server is ignored, since chat programs add their own.
pub fn parse(request: &Parts, share: &Share, base: String) -> Result<Params> {
    let pairs = Pairs::of_uri(&request.uri);
    for name in pairs.0.iter().map(|pair| &*pair.name) {
        let is_ours =
            NAMES.contains(&name) || VIEWER_NAMES.contains(&name) || fragment::is_range(name);
        if is_ours
            && name != "format"
            && !APPEARANCE_NAMES.contains(&name)
            && !FAILURE_NAMES.contains(&name)
        {
            return Err(opens_only_its_passage(&quoted(name)));
        }
    }
    if request.headers.contains_key(TEXT_FRAGMENT) {
        return Err(opens_only_its_passage("Text-Fragment"));
    }
    let format = match super::format(&pairs, &request.headers)? {
        Format::Plain | Format::Text => "text",
        Format::Json => "json",
        Format::Html | Format::Embed => "embed",
        _ => {
            return Err(
                bad("a share link has the formats text, json and embed; choose one".into()),
            );
        }
    };

    // The usual parser is given a request with nothing but the looks, so that nothing else can reach it.
    // Portals add a `lang` of their own, such as `en`.
    let has_language =
        pairs.one("lang")?.is_some_and(|name| Language::named(&name.value()).is_ok());
    let looks =
        pairs.raw(&APPEARANCE_NAMES).filter(|pair| has_language || !pair.starts_with("lang="));
    let looks: String = looks.flat_map(|pair| [pair, "&"]).collect();
    let narrowed = axum::http::Request::get(format!("/?{looks}format={format}")).body(());
    let mut params = super::parse(&narrowed.map_err(Error::internal)?.into_parts().0, String::new)?;
    params.slices = share.request();
    if let Some(page) = &mut params.output.page {
        page.place = Place { shared: Some(Shared::of(share)), ..place(request, base) };
    }
    Ok(params)
}

/// Where a share link's page is, if its token is not known to be good.
pub fn place(request: &Parts, base: String) -> Place {
    let path = request.uri.path().strip_prefix('/').unwrap_or_default().to_owned();
    Place { path, base: Some(base), shared: Some(Shared::unknown()), ..Place::default() }
}

fn opens_only_its_passage(what: &str) -> Error {
    bad(format!("a share link opens its own passage and no other text; leave {what} out"))
}
