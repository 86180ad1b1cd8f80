//! Which parameters may go with making a share link, and with opening one.
//!
//! An option is refused unless its declaration allows it.

use std::time::Duration;

use axum::http::{header, request::Parts};

use super::fragment;
use crate::{
    library::{
        error::{Error, Result, quoted},
        resolve::Pin,
    },
    server::{
        http::headers::{self, TEXT_FRAGMENT},
        options::{
            self, Pairs, Role, bad,
            declared::{self, EXPIRES, LANG},
        },
        remote::LOOP_HEADERS,
        render::{
            Format, Output,
            page::{Place, Shared},
        },
        select::{OnUnusable, SliceRequest},
        share::Share,
    },
};

const DEFAULT_LIFETIME: Duration = Duration::from_secs(7 * 24 * 3600);

/// How long a new link is to last, or `None` for ever. It fails if the query asks for anything that the
/// link would not keep, since whoever makes it might think that less is shared than is.
pub fn lifetime(pairs: &Pairs<'_>) -> Result<Option<Duration>> {
    for name in pairs.0.iter().map(|pair| &*pair.name) {
        if !declared::has_role(name, Role::MakesShare) && !fragment::is_range(name) {
            return Err(bad(format!(
                "format=share takes a text, its ranges and expires, and a link would not keep {}; leave it out",
                quoted(name)
            )));
        }
    }
    Ok(EXPIRES.get(pairs)?.unwrap_or(Some(DEFAULT_LIFETIME)))
}

/// The request that pins what is to be shared. No mistake may make that the whole text.
pub fn to_pin(asked: SliceRequest) -> Result<SliceRequest> {
    if asked.is_of_whole_text() {
        return Err(bad(
            "format=share needs a passage; add a range, such as L10-L20, or a quote".into()
        ));
    }
    Ok(SliceRequest { pin: Some(Pin::Passage), on_unusable: OnUnusable::Fail, ..asked })
}

/// A request with only the headers that are heeded or refused. None makes a reply conditional or partial.
pub fn with_known_headers(mut request: Parts) -> Parts {
    let known = [header::HOST, header::ACCEPT, header::ACCEPT_ENCODING, TEXT_FRAGMENT];
    request.headers = headers::only(&request.headers, known.into_iter().chain(LOOP_HEADERS));
    request
}

/// How a share link's passage is to look. Only the token says which text that is. A name that means
/// nothing to this server is ignored, since chat programs add their own.
pub fn output(request: &Parts, share: &Share, base: String) -> Result<Output> {
    let pairs = Pairs::of_uri(&request.uri);
    for name in pairs.0.iter().map(|pair| &*pair.name) {
        let is_refused = match declared::named(name) {
            Some(option) => !option.has(Role::StylesShare) && !option.has(Role::HarmlessInShare),
            None => fragment::is_range(name),
        };
        if is_refused {
            return Err(opens_only_its_passage(&quoted(name)));
        }
    }
    if request.headers.contains_key(TEXT_FRAGMENT) {
        return Err(opens_only_its_passage("Text-Fragment"));
    }
    let format = match super::format(&pairs, &request.headers)? {
        Format::Plain | Format::Text => Format::Text,
        Format::Json => Format::Json,
        Format::Html | Format::Embed => Format::Embed,
        _ => {
            return Err(
                bad("a share link has the formats text, json and embed; choose one".into()),
            );
        }
    };
    // Only the looks are read, so that nothing else can have any effect. Portals add a `lang` of their own.
    let has_language = pairs.one(LANG.name)?.is_some() && LANG.get(&pairs).is_ok();
    let mut looks = pairs;
    looks.0.retain(|pair| {
        declared::has_role(&pair.name, Role::StylesShare)
            && (has_language || pair.name != LANG.name)
    });
    let mut output = options::read(&looks, None, format)?.output;
    if let Some(page) = &mut output.page {
        page.place = Place { shared: Some(Shared::of(share)), ..place(request, base) };
    }
    Ok(output)
}

/// Where a share link's page is, if its token is not known to be good.
pub fn place(request: &Parts, base: String) -> Place {
    let path = request.uri.path().strip_prefix('/').unwrap_or_default().to_owned();
    Place { path, base: Some(base), shared: Some(Shared::unknown()), ..Place::default() }
}

fn opens_only_its_passage(what: &str) -> Error {
    bad(format!("a share link opens its own passage and no other text; leave {what} out"))
}
