//! Takes a link apart into the place of its text and its fragment, for the server and for `get`.

use std::{
    borrow::Cow,
    ffi::OsStr,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};

use percent_encoding::percent_decode;
use url::Url;

use crate::library::{
    error::{Kind, Result},
    fragment::Fragment,
};

/// What the names of compressed files end in, after a dot. It is the bytes that show the format.
pub const COMPRESSED_ENDINGS: [&str; 5] = ["gz", "zst", "zstd", "xz", "bz2"];

/// Where a text is.
#[derive(Clone)]
pub enum Location {
    Path(PathBuf),
    StandardInput,
    Url(Url),
    Object(BucketPath),
}

/// `s3://BUCKET/KEY`. As for AWS's own tools, the key is taken as it is, with no percent-decoding.
#[derive(Clone)]
pub struct BucketPath {
    pub bucket: String,
    /// An object's key, or a prefix. It may be empty.
    pub key: String,
}

impl BucketPath {
    /// `None` if `text` does not start with `s3://`, and `bad-parameter` if no bucket could have
    /// its name.
    pub fn parse(text: &OsStr) -> Option<Result<Self>> {
        let rest = text.as_bytes().strip_prefix(b"s3://")?;
        let rest = str::from_utf8(rest).unwrap_or_default();
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b".-_".contains(&byte);
        if !bucket.starts_with(|first: char| first.is_ascii_alphanumeric())
            || !bucket.bytes().all(is_plain)
        {
            let message = "that is no bucket's name; write s3://BUCKET/PATH";
            return Some(Err(Kind::BadParameter.because(message)));
        }
        Some(Ok(Self { bucket: bucket.into(), key: key.into() }))
    }
}

/// A place, and what followed its `#`: percent-decoded and [repaired](repair), but not yet parsed.
#[derive(Clone)]
pub struct Link<Place> {
    pub place: Place,
    pub fragment: Option<String>,
}

impl Link<Url> {
    /// An `http`, `https` or `ftp` URL, whose fragment starts at its first `#`. The text may hold a secret,
    /// so no error repeats it.
    pub fn parse_url(text: &str) -> Result<Self> {
        let bad = |problem: &dyn std::fmt::Display| {
            Kind::BadParameter
                .because(format!("url {problem}; give one such as https://example.org/a.txt"))
        };
        let (url, fragment) = text.split_once('#').unwrap_or((text, ""));
        let url =
            Url::parse(url).map_err(|error| bad(&format_args!("is not a whole URL ({error})")))?;
        if !matches!(url.scheme(), "http" | "https" | "ftp") {
            return Err(bad(&"must be http, https or ftp"));
        }
        Ok(Self {
            place: url,
            fragment: (!fragment.is_empty()).then(|| decode(fragment.as_bytes())),
        })
    }
}

impl Link<Location> {
    /// A URL, a path or `-`, as typed on a command line. A name can hold a `#`, so in a path or a key the
    /// last one counts, and none does if a file has the whole text as its name. Likewise for `FILE:12`.
    pub fn parse_argument(text: &OsStr) -> Result<Self> {
        if let Some(url) =
            text.to_str().filter(|text| has_scheme(text) && !text.starts_with("s3://"))
        {
            let Link { place, fragment } = Link::parse_url(url)?;
            // A `#` with nothing after it was meant to be a fragment, so it must not give the whole text.
            let fragment = fragment.or_else(|| url.ends_with('#').then(String::new));
            return Ok(Self { place: Location::Url(place), fragment });
        }
        let (path, fragment) =
            match split_place(text.as_bytes()).or_else(|| split_path(text.as_bytes())) {
                Some((path, fragment)) if !Path::new(text).exists() => (path, Some(fragment)),
                _ => (text.as_bytes(), None),
            };
        let place = match BucketPath::parse(OsStr::from_bytes(path)) {
            Some(object) => Location::Object(object?),
            None if path == b"-" => Location::StandardInput,
            None => Location::Path(OsStr::from_bytes(path).into()),
        };
        Ok(Self { place, fragment })
    }
}

/// The path and the fragment of a place as compilers and grep print it: `FILE:12`, `FILE:12-20` or `FILE:12:5`,
/// perhaps with a last colon. The column is left out. `None` unless there is such a file.
fn split_place(text: &[u8]) -> Option<(&[u8], String)> {
    let mut path = text.strip_suffix(b":").unwrap_or(text);
    for _line_and_column in 0..2 {
        let colon = memchr::memrchr(b':', path)?;
        let numbers = str::from_utf8(&path[colon + 1..]).ok()?;
        let is_a_number =
            |digits: &str| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        if !numbers.splitn(2, '-').all(is_a_number) {
            return None;
        }
        path = &path[..colon];
        if Path::new(OsStr::from_bytes(path)).exists() {
            return Some((path, format!("L{}", numbers.replace('-', "-L"))));
        }
    }
    None
}

/// The path and the decoded fragment on the two sides of the last `#`. If there is none, the last
/// `%23` serves, but only if what follows it parses.
fn split_path(text: &[u8]) -> Option<(&[u8], String)> {
    if let Some(at) = memchr::memrchr(b'#', text) {
        return Some((&text[..at], decode(&text[at + 1..])));
    }
    let at = memchr::memmem::rfind(text, b"%23")?;
    let fragment = decode(&text[at + 3..]);
    fragment.parse::<Fragment>().is_ok().then_some((&text[..at], fragment))
}

fn has_scheme(text: &str) -> bool {
    let scheme = text.split_once("://").map_or("", |(scheme, _)| scheme);
    !scheme.is_empty() && scheme.bytes().all(|byte| byte.is_ascii_alphabetic())
}

fn decode(fragment: &[u8]) -> String {
    repair(percent_decode(fragment).decode_utf8_lossy()).into_owned()
}

/// Undoes what chat programs and URL libraries do to a fragment: encoding it once or twice more,
/// escaping its `&` for HTML, and making a dash of its hyphen. A fragment that parses is never
/// touched, and nor is one that this would not make parse.
pub fn repair(fragment: Cow<'_, str>) -> Cow<'_, str> {
    if !fragment.contains(['%', '&', '–']) || fragment.parse::<Fragment>().is_ok() {
        return fragment;
    }
    let mut repaired = fragment.to_string();
    for _ in 0..2 {
        repaired = percent_decode(repaired.as_bytes()).decode_utf8_lossy().into_owned();
    }
    repaired = repaired.replace("&amp;", "&").replace('–', "-");
    if repaired.parse::<Fragment>().is_ok() { repaired.into() } else { fragment }
}

/// The name and the fragment in a decoded path such as `a.txt#L10`, which is what a link becomes when
/// its `#` or `?` is percent-encoded.
pub fn split_encoded_fragment(path: &[u8]) -> Option<(&[u8], Fragment)> {
    let at = path.iter().rposition(|byte| b"#?".contains(byte))?;
    Some((&path[..at], decode(&path[at + 1..]).parse().ok()?))
}

/// A URL without its user name and password.
pub fn without_credentials(url: &Url) -> Url {
    let mut url = url.clone();
    let _ = url.set_password(None);
    let _ = url.set_username("");
    url
}
