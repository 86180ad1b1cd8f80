//! A share as the bytes that are sealed in a token of version A.

use std::time::{Duration, UNIX_EPOCH};

use bytes::{Buf, BufMut};

use super::{Share, SharedText};
use crate::library::text::{Charset, Eol, Reading};

const NEVER: u64 = 0;
/// The start of the year 10000, in milliseconds. No later time can be printed.
const END_OF_TIME: u64 = 253_402_300_800_000;
const IS_A_URL: u8 = 1;
const COUNTS_ONLY_LFS: u8 = 2;
const FOLLOWS_ROTATION: u8 = 4;
/// The padding blurs the length of a path. As a multiple of three, it also makes a token's last
/// character a letter, since programs that find links in prose drop a final `_` or `-`.
const BLOCK: usize = 24;

/// `None` if a field is too long, or the expiry is out of range.
pub fn encode(share: &Share) -> Option<Vec<u8>> {
    let expires = match share.expires {
        Some(time) => u64::try_from(time.duration_since(UNIX_EPOCH).ok()?.as_millis()).ok()?,
        None => NEVER,
    };
    let (mut flags, place) = match &share.text {
        SharedText::Path(path) => (0, &path[..]),
        SharedText::Url(url) => (IS_A_URL, url.as_str().as_bytes()),
    };
    if share.reading.eol == Eol::Lf {
        flags |= COUNTS_ONLY_LFS;
    }
    if share.follows_rotation {
        flags |= FOLLOWS_ROTATION;
    }
    let charset = share.reading.charset.map_or("", |charset| charset.name);

    let mut bytes = vec![flags];
    bytes.put_u64(expires);
    bytes.put_slice(&share.digest);
    for field in [place, charset.as_bytes(), share.fragment.to_string().as_bytes()] {
        bytes.put_u16(field.len().try_into().ok()?);
        bytes.put_slice(field);
    }
    bytes.resize(bytes.len().next_multiple_of(BLOCK), 0);
    Some(bytes)
}

/// `None` for bytes that have another form, or hold anything that this release does not know.
pub fn decode(mut bytes: &[u8]) -> Option<Share> {
    let flags = bytes.try_get_u8().ok()?;
    let expires = bytes.try_get_u64().ok()?;
    let mut digest = [0; _];
    bytes.try_copy_to_slice(&mut digest).ok()?;
    let place = field(&mut bytes)?;
    let charset = field(&mut bytes)?;
    let fragment = field(&mut bytes)?;
    let is_known = flags & !(IS_A_URL | COUNTS_ONLY_LFS | FOLLOWS_ROTATION) == 0
        && bytes.iter().all(|&byte| byte == 0);
    if !is_known || expires >= END_OF_TIME {
        return None;
    }

    let text = match flags & IS_A_URL {
        0 => SharedText::Path(place.to_vec()),
        _ => SharedText::Url(str::from_utf8(place).ok()?.parse().ok()?),
    };
    let charset = match str::from_utf8(charset).ok()? {
        "" => None,
        name => Some(Charset::named(name).ok()?),
    };
    let eol = if flags & COUNTS_ONLY_LFS == 0 { Eol::Any } else { Eol::Lf };
    Some(Share {
        text,
        expires: (expires != NEVER).then(|| UNIX_EPOCH + Duration::from_millis(expires)),
        follows_rotation: flags & FOLLOWS_ROTATION != 0,
        reading: Reading { charset, eol },
        fragment: str::from_utf8(fragment).ok()?.parse().ok()?,
        digest,
    })
}

/// Takes a field off the front: a length of two bytes, and then that many.
fn field<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = bytes.try_get_u16().ok()?;
    bytes.split_off(..usize::from(length))
}
