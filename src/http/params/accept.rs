//! Chooses a format by the `Accept` header.

use axum::http::{HeaderMap, header::ACCEPT};

use crate::render::Format;

/// On a tie, the earlier one wins.
const OFFERS: [(Format, &[&str]); 3] = [
    (Format::Plain, &["text/plain", "text/*", "*/*"]),
    (Format::Json, &["application/json", "application/problem+json", "application/*", "*/*"]),
    (Format::Html, &["text/html", "text/*", "*/*"]),
];

pub fn preferred(headers: &HeaderMap) -> Format {
    let values = || headers.get_all(ACCEPT).into_iter().filter_map(|value| value.to_str().ok());
    let quality = |media_range: &&str| {
        let mut entries = values()
            .flat_map(|value| value.split(','))
            .map(|entry| entry.split(';').map(str::trim));
        entries.find_map(|mut fields| {
            fields.next().filter(|range| range.eq_ignore_ascii_case(media_range))?;
            let given =
                fields.find_map(|field| field.strip_prefix("q=").or(field.strip_prefix("Q=")));
            Some(given.and_then(|quality| quality.parse::<f32>().ok()).unwrap_or(1.0))
        })
    };
    if values().all(|value| value == "*/*") {
        return Format::Plain;
    }
    // The most specific range that names an offer gives its quality.
    let rated =
        OFFERS.map(|(format, ranges)| (format, ranges.iter().find_map(quality).unwrap_or(0.0)));
    rated.into_iter().fold(rated[0], |best, next| if next.1 > best.1 { next } else { best }).0
}
