//! A request over FTP: passive, binary, and with one session for each.

mod session;
mod turns;

use std::{
    net::SocketAddr,
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use bytes::{Bytes, BytesMut};
use futures_util::{
    StreamExt,
    stream::{self, BoxStream},
};
use reqwest::{
    StatusCode,
    header::{ACCEPT_RANGES, CONTENT_LENGTH, CONTENT_RANGE, ETAG, IF_NONE_MATCH, LAST_MODIFIED},
};
use session::{Session, Transfer, decoded, failed};
use suppaftp::{FtpError, types::FileType};
use tokio::io::AsyncReadExt;
pub use turns::Servers;
use turns::{Server, Turn};
use url::Url;

use super::{
    Settings,
    response::{Request, Response},
};
use crate::library::{
    error::{Kind, Result},
    source::change::SMALL_TEXT,
    text::saturating_usize,
};

const BUFFER: usize = 64 * 1024;
/// A file that seems older than this is old in any time zone, and by any server's clock.
const SURELY_OLD: Duration = Duration::from_secs(24 * 3600);

/// Dials `addresses` in turn, which are those of `server`.
pub async fn get(
    url: &Url,
    addresses: &[SocketAddr],
    server: &Arc<Server>,
    request: &Request,
    settings: &Settings,
) -> Result<Response> {
    let path = path_of(url)?;
    let (mut session, turn) = Session::open(url, addresses, server, settings).await?;
    let commands = &mut session.commands;
    commands
        .transfer_type(FileType::Binary)
        .await
        .map_err(|error| failed("refused binary mode", error))?;

    // Neither command is in every server. RETR says what is wrong, if anything is.
    let size = commands.size(&path).await.ok().map(|size| size as u64);
    let modified = commands.mdtm(&path).await.ok().map(|time| format!("{time}Z"));
    let known = request.headers.get(IF_NONE_MATCH).and_then(|tag| tag.to_str().ok());
    let tag = size.zip(modified.as_deref()).and_then(|(size, modified)| {
        entity_tag(size, modified, known.unwrap_or_default(), SystemTime::now())
    });
    let is_weak = tag.as_ref().is_some_and(|tag| tag.starts_with("W/"));
    let mut headers = Vec::from_iter(tag.clone().map(|tag| (ETAG, tag)));
    // It dates a log that has no years. Without a tag, it would also be taken for a validator.
    let date =
        modified.and_then(|time| humantime::parse_rfc3339(&time).ok()).filter(|_| tag.is_some());
    headers.extend(date.map(|date| (LAST_MODIFIED, httpdate::fmt_http_date(date))));
    let bodiless = |status, headers| {
        Ok(Response::translated(status, headers, stream::empty().boxed(), settings))
    };
    if !is_weak && tag.is_some() && tag.as_deref() == known {
        return bodiless(StatusCode::NOT_MODIFIED, headers);
    }

    let (mut status, mut wanted) = (StatusCode::OK, 0..u64::MAX);
    match (size, &request.range) {
        (Some(size), Some(range)) if range.start >= size => {
            return bodiless(StatusCode::RANGE_NOT_SATISFIABLE, headers);
        }
        (Some(size), Some(range)) => {
            headers.push((
                CONTENT_RANGE,
                format!("bytes {}-{}/{size}", range.start, range.end.min(size) - 1),
            ));
            (status, wanted) = (StatusCode::PARTIAL_CONTENT, range.start..range.end.min(size));
        }
        (Some(size), None) => {
            headers.push((CONTENT_LENGTH, size.to_string()));
            headers.push((ACCEPT_RANGES, "bytes".into()));
        }
        (None, _) => {}
    }
    match session.retrieve(&path, wanted.start).await {
        // It may not know REST.
        Err(_) if status != StatusCode::OK => bodiless(StatusCode::NOT_IMPLEMENTED, headers),
        transfer => {
            let bytes = body(transfer?, wanted.end - wanted.start, turn);
            Ok(Response::translated(status, headers, bytes, settings))
        }
    }
}

/// The first `most` bytes of a transfer. FTP has no end to a range, so the session is then closed.
fn body(transfer: Transfer, most: u64, turn: Turn) -> BoxStream<'static, Result<Bytes>> {
    let bytes = stream::try_unfold(Some((transfer, most, turn)), async |state| {
        let Some((mut transfer, left, turn)) = state else { return Ok(None) };
        let cut_off = |error| failed("cut the transfer off", error);
        let mut bytes = BytesMut::with_capacity(BUFFER);
        let read = transfer.read_buf(&mut bytes).await;
        if read.map_err(FtpError::ConnectionError).map_err(cut_off)? == 0 {
            // The end of the data proves nothing. The server's reply after it says that it was all.
            return transfer.finish().await.map(|()| None).map_err(cut_off);
        }
        bytes.truncate(saturating_usize(left));
        let left = left - bytes.len() as u64;
        Ok(Some((bytes.freeze(), (left > 0).then_some((transfer, left, turn)))))
    });
    bytes.boxed()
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
