//! Reads `Content-Type` as origins really send it.

use mime::Mime;

use crate::{
    error::{Error, Kind, Result},
    text::{Basis, Charset, Choice},
};

/// What some servers send when they do not know.
const NO_CHARSET: [&str; 7] = ["", "binary", "none", "null", "off", "unknown", "unknown-8bit"];

/// The charset that the header declares. An HTML page is refused. Any other type is left to the
/// bytes, since servers call logs `application/octet-stream` and TypeScript `video/mp2t`.
pub fn declared_charset(header: &str) -> Result<Option<Result<Choice>>> {
    let (essence, label) = match header.parse::<Mime>() {
        Ok(mime) => (
            mime.essence_str().to_owned(),
            mime.get_param(mime::CHARSET).map(|name| name.to_string()),
        ),
        Err(_) => leniently(header),
    };
    if matches!(essence.as_str(), "text/html" | "application/xhtml+xml") {
        return Err(html());
    }
    let label = label.map(|label| label.trim_matches([' ', '\t', '"', '\'']).to_ascii_lowercase());
    let choice = |label: String| {
        Charset::named(&label).map(|charset| Choice { charset, basis: Basis::Header })
    };
    Ok(label.filter(|label| !NO_CHARSET.contains(&label.as_str())).map(choice))
}

/// For the start of a response that has no type.
pub fn refuse_html(start: &[u8]) -> Result<()> {
    let start = start.trim_ascii_start().to_ascii_lowercase();
    if start.starts_with(b"<!doctype html") || start.starts_with(b"<html") {
        Err(html())
    } else {
        Ok(())
    }
}

fn html() -> Error {
    Kind::NotText.because(
        "the origin sent an HTML page, perhaps a login or a code host's file view; use the raw \
         URL of the text",
    )
}

/// `mime` refuses some legal headers (`text/plain ;;`) and many common ones (`charset = x`).
fn leniently(header: &str) -> (String, Option<String>) {
    let mut in_quotes = false;
    let mut fields = header.split(|char| {
        in_quotes ^= char == '"';
        !in_quotes && matches!(char, ';' | ',')
    });
    let essence = fields.next().unwrap_or_default().trim().to_ascii_lowercase();
    let charset = fields
        .filter_map(|field| field.split_once('='))
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"));
    (essence, charset.map(|(_, label)| label.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn charset(header: &str) -> Option<&'static str> {
        declared_charset(header).unwrap().map(|choice| choice.unwrap().charset.name)
    }

    #[test]
    fn the_charset_is_found_in_sloppy_headers() {
        for header in [
            "text/plain;charset=koi8-r",
            "TEXT/PLAIN; CHARSET=\"KOI8-R\"",
            "text/plain ;;\tcharset = 'koi8-r' ;",
            "text/plain; charset='koi8-r'",
            "text/plain, text/plain; charset=koi8-r",
            "text/plain; charset=koi8-r, text/plain",
            "text/plain ; name=\"a;charset=utf-8\"; charset=koi8-r",
            "; charset=koi8-r",
        ] {
            assert_eq!(charset(header), Some("KOI8-R"), "{header}");
        }
    }

    #[test]
    fn a_header_that_declares_nothing_leaves_it_to_detection() {
        for header in [
            "",
            "text",
            "video/mp2t",
            "text/plain; charset=",
            "application/octet-stream; charset=binary",
        ] {
            assert_eq!(charset(header), None, "{header}");
        }
    }

    #[test]
    fn html_is_refused_however_it_is_spelled() {
        for header in ["text/html", "Text/HTML ; charset=utf-8", "application/xhtml+xml"] {
            assert_eq!(declared_charset(header).unwrap_err().code(), "not-text", "{header}");
        }
    }
}
