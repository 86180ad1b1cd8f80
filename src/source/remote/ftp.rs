//! A request over FTP: passive, binary, and with one session for each.

use std::{
    io,
    net::SocketAddr,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use bytes::BytesMut;
use futures_util::{StreamExt, stream};
use percent_encoding::percent_decode_str;
use reqwest::{
    StatusCode,
    header::{ACCEPT_RANGES, CONTENT_LENGTH, CONTENT_RANGE, ETAG, IF_NONE_MATCH},
};
use suppaftp::{FtpError, Mode, tokio::AsyncFtpStream, types::FileType};
use tokio::{io::AsyncReadExt, net::TcpStream, time::timeout};
use url::Url;

use super::{
    Settings,
    response::{Request, Response},
};
use crate::{
    error::{Error, Kind, Result, quoted},
    source::change::SMALL_TEXT,
    text::saturating_usize,
};

const BUFFER: usize = 64 * 1024;
/// Ports below this are those of other services, and never of a data connection.
const LOWEST_DATA_PORT: u16 = 1024;
/// A file that seems older than this is old in any time zone, and by any server's clock.
const SURELY_OLD: Duration = Duration::from_secs(24 * 3600);

/// Dials `addresses` in turn. The body of a range goes on to the end of the file, and is dropped early.
pub async fn get(
    url: &Url,
    addresses: &[SocketAddr],
    request: &Request,
    settings: &Settings,
) -> Result<Response> {
    let path = path_of(url)?;
    let mut session = log_in(url, addresses, settings).await?;
    session
        .transfer_type(FileType::Binary)
        .await
        .map_err(|error| failed("refused binary mode", error))?;

    // Neither command is in every server. RETR says what is wrong, if anything is.
    let size = session.size(&path).await.ok().map(|size| size as u64);
    let modified = session.mdtm(&path).await.ok().map(|time| format!("{time}Z"));
    let known = request.headers.get(IF_NONE_MATCH).and_then(|tag| tag.to_str().ok());
    let tag = size.zip(modified).and_then(|(size, modified)| {
        entity_tag(size, &modified, known.unwrap_or_default(), SystemTime::now())
    });
    let is_weak = tag.as_ref().is_some_and(|tag| tag.starts_with("W/"));
    let mut headers = Vec::from_iter(tag.clone().map(|tag| (ETAG, tag)));
    let bodiless = |status, headers| {
        Ok(Response::translated(status, headers, stream::empty().boxed(), settings))
    };
    if !is_weak && tag.is_some() && tag.as_deref() == known {
        return bodiless(StatusCode::NOT_MODIFIED, headers);
    }

    let mut status = StatusCode::OK;
    match (size, &request.range) {
        (Some(size), Some(range)) if range.start >= size => {
            return bodiless(StatusCode::RANGE_NOT_SATISFIABLE, headers);
        }
        (Some(size), Some(range)) => {
            // This only notes the offset. RETR sends it.
            let _ = session.resume_transfer(saturating_usize(range.start)).await;
            headers.push((
                CONTENT_RANGE,
                format!("bytes {}-{}/{size}", range.start, range.end.min(size) - 1),
            ));
            status = StatusCode::PARTIAL_CONTENT;
        }
        (Some(size), None) => {
            headers.push((CONTENT_LENGTH, size.to_string()));
            headers.extend((!is_weak).then(|| (ACCEPT_RANGES, "bytes".into())));
        }
        (None, _) => {}
    }
    let transfer = match session.retr_as_stream(&path).await {
        // It may not know REST.
        Err(_) if status != StatusCode::OK => {
            return bodiless(StatusCode::NOT_IMPLEMENTED, headers);
        }
        transfer => transfer.map_err(|error| failed("did not send the file", error))?,
    };

    // The end of the data proves nothing. The server's reply after it says that it was all.
    let bytes = stream::try_unfold(transfer, async |mut transfer| {
        let cut_off = |error| failed("cut the transfer off", error).with_kind(Kind::OriginFailed);
        let mut bytes = BytesMut::with_capacity(BUFFER);
        match transfer.read_buf(&mut bytes).await {
            Ok(0) => transfer.finish().await.map(|()| None).map_err(cut_off),
            Ok(_) => Ok(Some((bytes.freeze(), transfer))),
            Err(error) => Err(cut_off(FtpError::ConnectionError(error))),
        }
    });
    Ok(Response::translated(status, headers, bytes.boxed(), settings))
}

/// As RFC 1738 has it: from the folder that the login leads to, unless it starts with `%2F`.
fn path_of(url: &Url) -> Result<String> {
    let path = url.path().strip_prefix('/').unwrap_or_default();
    let path = path.rsplit_once(";type=").map_or(path, |(path, _)| path);
    if path.is_empty() || path.ends_with('/') {
        return Err(Kind::NotText.because("this FTP URL is of a folder; name a file in it"));
    }
    decoded(path)
}

/// A control character could end one command and start another.
fn decoded(part: &str) -> Result<String> {
    match percent_decode_str(part).decode_utf8() {
        Ok(text) if !text.contains(char::is_control) => Ok(text.into_owned()),
        _ => Err(Kind::BadParameter
            .because("an FTP URL must be UTF-8, with no control characters; check the URL")),
    }
}

async fn log_in(
    url: &Url,
    addresses: &[SocketAddr],
    settings: &Settings,
) -> Result<AsyncFtpStream> {
    let (user, password) = match url.username() {
        "" => ("anonymous".to_owned(), "textslice@".to_owned()),
        user => (decoded(user)?, decoded(url.password().unwrap_or_default())?),
    };
    let unreachable = |error| failed("could not be reached", error);
    let (control, peer) = connect(addresses, settings)
        .await
        .map_err(FtpError::ConnectionError)
        .map_err(unreachable)?;
    let session = AsyncFtpStream::connect_with_stream(control).await.map_err(unreachable)?;
    // A server can name any address for the data. Only its port is heeded.
    let mut session = session.passive_stream_builder(move |named| {
        Box::pin(async move {
            if named.port() < LOWEST_DATA_PORT {
                let cause = format!("it named port {} for the data", named.port());
                return Err(FtpError::ConnectionError(io::Error::other(cause)));
            }
            TcpStream::connect((peer.ip(), named.port())).await.map_err(FtpError::ConnectionError)
        })
    });
    session.set_mode(if peer.is_ipv6() { Mode::ExtendedPassive } else { Mode::Passive });
    match session.login(&user, &password).await {
        Ok(()) => Ok(session),
        // The reply's own words may repeat the name or the password.
        Err(FtpError::UnexpectedResponse(reply)) if reply.status.code() >= 500 => {
            Err(Kind::OriginFailed.because(format!(
                "the FTP server refused the login ({}); check the user name and password, as in \
                 ftp://USER:PASSWORD@host/path",
                reply.status.code()
            )))
        }
        Err(error) => Err(failed("did not complete the login", error)),
    }
}

async fn connect(
    addresses: &[SocketAddr],
    settings: &Settings,
) -> io::Result<(TcpStream, SocketAddr)> {
    let mut failure = io::Error::from(io::ErrorKind::TimedOut);
    for &address in addresses {
        match timeout(settings.time_to_connect(addresses), TcpStream::connect(address)).await {
            Ok(Ok(stream)) => return Ok((stream, address)),
            Ok(Err(error)) => failure = error,
            Err(_) => {}
        }
    }
    Err(failure)
}

/// `modified` has whole seconds, so it cannot show a second change in the same one. It may be in the
/// server's own zone, so it cannot show that this second is over either. A small file that may have
/// just changed thus gets a weak tag, which says when it was first seen. It is fetched again until
/// the `known` tag shows that it was seen two seconds ago.
fn entity_tag(size: u64, modified: &str, known: &str, now: SystemTime) -> Option<String> {
    let age = now.duration_since(humantime::parse_rfc3339(modified).ok()?).unwrap_or_default();
    let strong = format!("\"{modified}-{size}\"");
    let weak = format!("W/\"{modified}-{size}-");
    let now = now.duration_since(UNIX_EPOCH).ok()?.as_secs();
    let seen = known.strip_prefix(&weak).and_then(|rest| rest.trim_end_matches('"').parse().ok());
    let seen = seen.unwrap_or(now);
    let has_settled = known == strong || age > SURELY_OLD || now >= seen + 2;
    Some(if has_settled || size > SMALL_TEXT { strong } else { format!("{weak}{seen}\"") })
}

fn failed(what: &str, error: FtpError) -> Error {
    let (kind, cause) = match error {
        FtpError::UnexpectedResponse(reply) => {
            // Another kind of service may have answered, whose words are not for the client.
            let is_ftp = reply.status != suppaftp::Status::Unknown;
            let words = String::from_utf8_lossy(if is_ftp { &reply.body } else { b"not FTP" });
            let kind = if reply.status.code() == 550 { Kind::NotFound } else { Kind::OriginFailed };
            (kind, quoted(words.trim()))
        }
        FtpError::ConnectionError(error) => (Kind::OriginFailed, error.to_string()),
        _ => (Kind::OriginFailed, "its reply was not FTP".to_owned()),
    };
    kind.because(format!("the FTP server {what} ({cause}); check the URL, or try again"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recent_time_in_any_zone_is_trusted_only_once_it_has_been_seen_to_stay() {
        let noon = humantime::parse_rfc3339("2031-05-02T12:00:00Z").unwrap();
        let tag = |modified: &str, known: &str, seconds| {
            entity_tag(9, modified, known, noon + Duration::from_secs(seconds)).unwrap()
        };
        for modified in ["2031-05-02T12:00:00Z", "2031-05-02T04:00:00Z", "2031-05-02T21:00:00Z"] {
            let first = tag(modified, "", 0);
            assert!(first.starts_with("W/") && tag(modified, &first, 1) == first);
            let settled = tag(modified, &first, 2);
            assert!(settled.starts_with('"') && tag(modified, &settled, 3) == settled);
            assert!(tag("2031-05-02T03:59:59Z", &settled, 3).starts_with("W/"));
        }
        assert!(tag("2031-04-30T12:00:00Z", "", 0).starts_with('"'));
    }
}
