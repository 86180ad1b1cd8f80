//! Lets a textslice server slice its own text, so that only the slice is downloaded.
//!
//! The first request carries `Text-Fragment: line=0`. Any other server ignores that and sends the
//! text, which is then sliced here. A textslice server sends nothing but its headers, and is asked
//! again for what is really wanted. A server ignores a parameter that it does not know, and would send other
//! lines, so it is first asked which it knows.
//!
//! If it would ignore or refuse an option, the text is downloaded instead. Pages and batches are always made here,
//! so those do not follow a link into a server's rotated files.

use std::time::Duration;

use reqwest::header::{HeaderMap, HeaderValue};
use url::Url;

use super::{Failure, Invocation, notes::Notes};
use crate::{
    library::error::{Error, Kind},
    server::{
        options::{Pairs, Request, Role, declared},
        remote::{Remote, Settings, TEXT_FRAGMENT},
        render::Format,
        rotated::LogLinks,
        select::Selection,
    },
};

/// What `get` can send that every release of the server knows.
const KNOWN_TO_ALL: &str =
    "fragment, tail, find, regex, icase, reverse, limit, format, charset, eol, pin";
/// What the second release added. It does not name its options, so this list is final.
const KNOWN_WITH_COUNT: &str =
    "edited, region, dedent, invert, around, count, numbers, ansi, follow, lang, wrap";
/// What those two releases refuse, or refuse beside some other options.
const ONCE_REFUSED: [&str; 4] = ["limit=all", "dedent=1", "format=raw", "format=selectors"];
/// In bytes. A proxy may refuse a longer one, which a quote can make.
const LONGEST_QUERY: usize = 7000;

/// Whether a server could save a download. Pages are made here, since they must need no server.
pub fn is_worthwhile(url: &Url, query: &str, request: &Request) -> bool {
    let format = request.output.format;
    let is_of_a_part = !matches!(request.slices.selection, Selection::Whole)
        || declared::with_role(&Pairs::of(query), Role::Selects).next().is_some()
        || format == Format::Info;
    let fits_a_query =
        query.len() <= LONGEST_QUERY && !matches!(request.slices.selection, Selection::Batch(_));
    is_of_a_part && fits_a_query && url.scheme().starts_with("http") && !format.is_page()
}

/// The settings for asking the server. Following has no timeout to speak of, since a text can be
/// quiet for any time.
pub fn settings(settings: Settings, request: &Request) -> Settings {
    let year = Duration::from_secs(365 * 24 * 3600);
    if request.follows { Settings { timeout: year, deadline: year, ..settings } } else { settings }
}

/// What makes a textslice server show itself. It tells other servers nothing of the slice.
pub fn probe() -> HeaderMap {
    HeaderMap::from_iter([(TEXT_FRAGMENT, HeaderValue::from_static("line=0"))])
}

/// Whether a textslice server could answer a request although the probe has failed with `error`. It follows a link to a
/// rotated name that is gone.
pub fn may_be_answered(error: &Error, url: &Url, request: &Request) -> bool {
    error.kind == Kind::NotFound && url.query().is_none() && LogLinks::are_in(&request.slices)
}

/// Prints what the server at `url` answers to `query`. Its errors keep their codes. `None` if it would ignore
/// or refuse an option, so that nothing was printed. If it `is_unproven` that this is a textslice server, it must first
/// name its options.
pub async fn print(
    remote: &Remote,
    mut url: Url,
    query: &str,
    invocation: &mut Invocation,
    is_unproven: bool,
) -> Result<Option<Notes>, Failure> {
    let is_known_in = |list: &str| {
        Pairs::of(query).0.iter().all(|pair| list.split(',').any(|name| name.trim() == pair.name))
    };
    let mut is_current = false;
    if is_unproven || !is_known_in(KNOWN_TO_ALL) {
        // A server that knows `count` counts no lines in an empty slice.
        url.set_query(Some("line=0&count=1&options=1"));
        let mut response = remote.ask(&url).await?;
        let mut known = response.header("text-options").to_owned();
        is_current = !known.is_empty();
        if !is_current && response.body.peek(3).await? == b"0\n" {
            known = format!("{KNOWN_TO_ALL}, {KNOWN_WITH_COUNT}");
        }
        if !is_known_in(&known) || is_unproven && !is_current {
            return Ok(None);
        }
    }
    url.set_query(Some(query));
    let mut response = remote.ask(&url).await?;
    if response.status != 200 {
        let status = response.status;
        let error = response.server_error().await.unwrap_or_else(|| {
            Kind::OriginFailed.because(format!("the origin answered {status}; try again later"))
        });
        let may_be_too_old = error.kind == Kind::BadParameter
            && !is_current
            && query.split('&').any(|pair| ONCE_REFUSED.contains(&pair));
        return if may_be_too_old { Ok(None) } else { Err(error.into()) };
    }
    invocation.progress_line = None;
    while !invocation.is_for_a_link
        && let Some(bytes) = response.body.next().await?
    {
        invocation.terminal.print(&bytes)?;
        if invocation.request.follows {
            invocation.terminal.flush()?;
        }
    }
    invocation.terminal.flush()?;
    let Request { slices, follows, .. } = &invocation.request;
    if *follows && slices.find.as_ref().is_none_or(|find| find.limit.is_none()) {
        return Err(Kind::OriginFailed
            .because("the server has stopped; follow the text again")
            .into());
    }
    Ok(Some(Notes::of_a_server(&response.headers)))
}
