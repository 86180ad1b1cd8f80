//! Reads `Accept` and `Accept-Encoding`.

use axum::http::{
    HeaderMap, HeaderName,
    header::{ACCEPT, ACCEPT_ENCODING},
};

use crate::server::render::Format;

/// On a tie, the earlier one wins.
const OFFERS: [(Format, &[&str]); 3] = [
    (Format::Plain, &["text/plain", "text/*", "*/*"]),
    (Format::Json, &["application/json", "application/problem+json", "application/*", "*/*"]),
    (Format::Html, &["text/html", "text/*", "*/*"]),
];

/// The format that `Accept` rates highest. It is plain text if there is no such header, or none of
/// ours is acceptable.
pub fn preferred(headers: &HeaderMap) -> Format {
    if headers.get_all(ACCEPT).iter().all(|value| value == "*/*") {
        return Format::Plain;
    }
    let rated = OFFERS.map(|(format, ranges)| (format, quality(headers, &ACCEPT, ranges)));
    let (mut best, mut best_quality) = rated[0];
    for (format, quality) in rated {
        if quality > best_quality {
            (best, best_quality) = (format, quality);
        }
    }
    best
}

/// Whether `Accept-Encoding` allows gzip.
pub fn takes_gzip(headers: &HeaderMap) -> bool {
    headers.contains_key(ACCEPT_ENCODING)
        && quality(headers, &ACCEPT_ENCODING, &["gzip", "*"]) > 0.0
}

/// The quality that a header gives the first of `names`, most specific first, that it mentions.
fn quality(headers: &HeaderMap, header: &HeaderName, names: &[&str]) -> f32 {
    let quality_of = |name: &&str| {
        let values = headers.get_all(header).into_iter().filter_map(|value| value.to_str().ok());
        values.flat_map(|value| value.split(',')).find_map(|entry| {
            let mut fields = entry.split(';').map(str::trim);
            fields.next().filter(|given| given.eq_ignore_ascii_case(name))?;
            let given =
                fields.find_map(|field| field.strip_prefix("q=").or(field.strip_prefix("Q=")));
            Some(given.and_then(|quality| quality.parse().ok()).unwrap_or(1.0))
        })
    };
    names.iter().find_map(quality_of).unwrap_or(0.0)
}
