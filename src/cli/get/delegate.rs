//! Lets a textslice server slice its own text, so that only the slice is downloaded.
//!
//! The first request carries `Text-Fragment: line=0`. Any other server ignores that and sends the
//! text, which is then sliced here. A textslice server sends nothing but its headers, and is asked
//! again for what is really wanted.

use std::time::Duration;

use reqwest::header::{HeaderMap, HeaderValue};
use url::Url;

use super::{Arguments, Failure, Invocation, notes::Notes};
use crate::{
    error::{Error, Kind},
    link::{Link, Location},
    notice::Notice,
    options::{ANSI_NAMES, Limit},
    render::{
        Format,
        page::{escape_url, visible},
    },
    resolve::{Integrity, OnEdited, Pin},
    source::remote::{Remote, Response, Settings, TEXT_FRAGMENT},
    text::Eol,
};

/// Of an error's message, in bytes.
const LONGEST_MESSAGE: usize = 2048;

/// Whether a server could save a download. Pages are made here, since they must need no server.
pub fn is_worthwhile(url: &Url, arguments: &Arguments, link: &Link<Location>) -> bool {
    let Arguments { tail, region, find, regex, format, count, follow, .. } = arguments;
    let selects = link.fragment.is_some()
        || tail.is_some()
        || region.is_some()
        || find.is_some()
        || regex.is_some();
    let is_of_a_part = selects || *count || *follow || *format == Some(Format::Info);
    is_of_a_part && url.scheme().starts_with("http") && !format.is_some_and(Format::is_page)
}

/// The settings for asking the server. Following has no timeout to speak of, since a text can be
/// quiet for any time.
pub fn settings(settings: Settings, arguments: &Arguments) -> Settings {
    let year = Duration::from_secs(365 * 24 * 3600);
    if arguments.follow { Settings { timeout: year, deadline: year, ..settings } } else { settings }
}

/// What is asked of the server.
struct Query {
    encoded: String,
    /// Whether it has parameters that the first release of the server would ignore.
    has_later_parameters: bool,
}

fn query(arguments: &Arguments, link: &Link<Location>) -> Query {
    let switch = |is_on: bool| is_on.then(|| "1".to_owned());
    let limit = |limit| match limit {
        Limit::Lines(lines) => lines.to_string(),
        Limit::All => "all".to_owned(),
    };
    let first = [
        ("fragment", link.fragment.clone()),
        ("tail", arguments.tail.map(|lines| lines.to_string())),
        ("find", arguments.find.clone()),
        ("regex", arguments.regex.clone()),
        ("icase", switch(arguments.icase)),
        ("reverse", switch(arguments.reverse)),
        ("limit", arguments.limit.map(limit)),
        ("format", name_in(Format::NAMES, arguments.format)),
        ("charset", arguments.charset.map(|charset| charset.name.to_owned())),
        ("eol", name_in(Eol::NAMES, Some(arguments.eol))),
        ("pin", name_in(Pin::NAMES, arguments.pin())),
    ];
    let later = [
        ("edited", name_in(OnEdited::NAMES, arguments.edited)),
        ("region", arguments.region.clone()),
        ("dedent", switch(arguments.dedent)),
        ("invert", switch(arguments.invert)),
        ("around", arguments.around.map(|lines| lines.to_string())),
        ("count", switch(arguments.count)),
        ("numbers", switch(arguments.numbers == Some(true))),
        ("ansi", name_in(ANSI_NAMES, arguments.ansi)),
        ("follow", switch(arguments.follow)),
    ];
    let has_later_parameters =
        later.iter().any(|(_, value)| value.is_some()) || arguments.limit == Some(Limit::All);
    let mut pairs = Vec::new();
    for (name, value) in first.into_iter().chain(later) {
        if let Some(value) = value {
            pairs.push(format!("{name}={}", escape_url(value.as_bytes())));
        }
    }
    Query { encoded: pairs.join("&"), has_later_parameters }
}

/// What makes a textslice server show itself. It tells other servers nothing of the slice.
pub fn probe() -> HeaderMap {
    HeaderMap::from_iter([(TEXT_FRAGMENT, HeaderValue::from_static("line=0"))])
}

/// Whether the server did the slicing.
pub enum Outcome {
    Printed(Notes),
    /// It would ignore a parameter, so nothing was printed.
    ServerTooOld,
}

/// Prints what the server at `url` answers. Its errors keep their codes.
pub async fn print(
    remote: &Remote,
    mut url: Url,
    arguments: &Arguments,
    link: &Link<Location>,
    invocation: &mut Invocation,
) -> Result<Outcome, Failure> {
    let query = query(arguments, link);
    if query.has_later_parameters {
        // A server that knows `count` knows them all, and counts no lines in an empty slice.
        url.set_query(Some("line=0&count=1"));
        if remote.ask(&url).await?.body.peek(3).await? != b"0\n" {
            return Ok(Outcome::ServerTooOld);
        }
    }
    url.set_query(Some(&query.encoded));
    let mut response = remote.ask(&url).await?;
    invocation.progress_line = None;
    if response.status != 200 {
        return Err(refusal(response).await.into());
    }
    while !invocation.is_for_a_link
        && let Some(bytes) = response.body.next().await?
    {
        invocation.terminal.print(&bytes)?;
    }
    invocation.terminal.flush()?;
    if arguments.follow && invocation.request.find.as_ref().is_none_or(|find| find.limit.is_none())
    {
        return Err(Kind::OriginFailed
            .because("the server has stopped; follow the text again")
            .into());
    }
    let verdicts = [Integrity::Moved, Integrity::Edited, Integrity::Skipped];
    Ok(Outcome::Printed(Notes {
        fragment: response.header(TEXT_FRAGMENT).parse().ok(),
        integrity: verdicts
            .into_iter()
            .find(|verdict| verdict.name() == response.header("text-integrity")),
        next: response.header("text-next").parse().ok(),
        notices: response
            .header("text-notice")
            .split(',')
            .map(str::trim)
            .filter_map(Notice::named)
            .collect(),
    }))
}

/// The server's own error, so that the exit status is what it would be here.
async fn refusal(mut response: Response) -> Error {
    let code = response.header("text-error");
    let kind = Kind::ALL.iter().copied().find(|kind| kind.code() == code);
    let body = response.body.peek(LONGEST_MESSAGE).await.unwrap_or_default();
    let document = serde_json::from_slice::<serde_json::Value>(body).unwrap_or_default();
    let message =
        document["detail"].as_str().map_or_else(|| String::from_utf8_lossy(body), Into::into);
    match kind {
        Some(kind) => kind.because(visible(message.trim())),
        None => Kind::OriginFailed
            .because(format!("the origin answered {}; try again later", response.status)),
    }
}

fn name_in<T: PartialEq>(names: &[(&str, T)], value: Option<T>) -> Option<String> {
    names.iter().find(|entry| Some(&entry.1) == value.as_ref()).map(|entry| entry.0.to_owned())
}
