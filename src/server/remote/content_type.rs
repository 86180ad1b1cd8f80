//! Reads `Content-Type` as origins really send it.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use crate::library::{
    error::{Kind, Result},
    source::ContentCheck,
    text::{Basis, Charset, Choice, ReadAt},
};

/// What some servers send when they do not know.
const NO_CHARSET: [&str; 7] = ["", "binary", "none", "null", "off", "unknown", "unknown-8bit"];

/// How much of a response's start is searched for the signs of a page.
const SNIFFED: usize = 1024;

/// The charset that the header declares. The type itself is left to the bytes, since servers call
/// logs `application/octet-stream` and TypeScript `video/mp2t`.
pub fn declared_charset(header: &str) -> Option<Result<Choice>> {
    let label = parse(header).charset?.trim_matches([' ', '\t', '"', '\'']).to_ascii_lowercase();
    let choice = || Charset::named(&label).map(|charset| Choice { charset, basis: Basis::Header });
    (!NO_CHARSET.contains(&label.as_str())).then(choice)
}

pub fn is_html(header: &str) -> bool {
    matches!(parse(header).essence.as_str(), "text/html" | "application/xhtml+xml")
}

/// How likely a response is to be a page, such as a login, and not the text that was meant.
#[derive(Clone, Copy, PartialEq, Eq)]
enum HtmlRisk {
    /// It has no type, so it is a page if it starts as one must.
    Untyped,
    /// It is called HTML, which scripts call whatever they print. It is a page if it has markup.
    Declared,
}

/// Refuses a response that is an HTML page. Once a response has passed it is not checked again,
/// since its start might have to be fetched again for that.
pub struct HtmlCheck {
    risk: HtmlRisk,
    has_passed: AtomicBool,
}

impl HtmlCheck {
    /// For a response with this `Content-Type`. `None` if that rules out a page.
    pub fn for_type(header: &str) -> Option<Arc<dyn ContentCheck>> {
        Some(Arc::new(Self { risk: HtmlRisk::of(header)?, has_passed: AtomicBool::new(false) }))
    }
}

impl ContentCheck for HtmlCheck {
    fn check(&self, reader: &dyn ReadAt) -> Result<()> {
        if !self.has_passed.load(Relaxed) {
            self.risk.refuse_html(reader)?;
            self.has_passed.store(true, Relaxed);
        }
        Ok(())
    }
}

impl HtmlRisk {
    fn of(header: &str) -> Option<Self> {
        if header.is_empty() {
            Some(Self::Untyped)
        } else {
            is_html(header).then_some(Self::Declared)
        }
    }

    fn refuse_html(self, reader: &dyn ReadAt) -> Result<()> {
        // Without these, a BOM is gone and UTF-16 reads as ASCII.
        let mut start = reader.read_up_to(0, SNIFFED)?.to_ascii_lowercase();
        start.retain(|&byte| !b"\0\xEF\xBB\xBF\xFE\xFF".contains(&byte));
        let start = start.trim_ascii_start();
        let marks = [&b"<!doctype html"[..], b"<html"];
        let is_page = match (self, start) {
            (Self::Declared, [b'<', b'a'..=b'z' | b'!' | b'?', ..]) => true,
            (Self::Declared, _) => {
                marks.iter().any(|mark| memchr::memmem::find(start, mark).is_some())
            }
            _ => marks.iter().any(|mark| start.starts_with(mark)),
        };
        if is_page {
            return Err(Kind::NotText.because(
                "the origin sent an HTML page, perhaps a login or a code host's file view; use the \
                 raw URL of the text",
            ));
        }
        Ok(())
    }
}

struct ContentType {
    /// In lower case, such as `text/plain`.
    essence: String,
    /// The label as it was sent.
    charset: Option<String>,
}

/// It takes the many headers that are not quite legal, such as those with `charset = x`.
fn parse(header: &str) -> ContentType {
    let mut in_quotes = false;
    let mut fields = header.split(|char| {
        in_quotes ^= char == '"';
        !in_quotes && matches!(char, ';' | ',')
    });
    let essence = fields.next().unwrap_or_default().trim().to_ascii_lowercase();
    let charset = fields
        .filter_map(|field| field.split_once('='))
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"));
    ContentType { essence, charset: charset.map(|(_, label)| label.to_owned()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn charset(header: &str) -> Option<&'static str> {
        declared_charset(header).map(|choice| choice.unwrap().charset.name)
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
    fn what_is_called_html_is_refused_only_if_it_has_markup() {
        let pages: [&[u8]; 5] = [
            b"\xEF\xBB\xBF\n<!-- x --><head>",
            b"<?xml version='1.0'?>",
            b"<DIV>Sign in</DIV>",
            b"Warning: line 3\n<html>",
            b"\xFF\xFE<\0h\0t\0m\0l\0>\0",
        ];
        let texts: [&[u8]; 3] =
            [b"Contact: <mailto:a@example.org>\n", b"<34>Oct 11 host su\n", b""];
        assert!(HtmlCheck::for_type("text/plain").is_none());
        for header in ["text/html", "Text/HTML ; charset=utf-8", "application/xhtml+xml"] {
            let risk = HtmlRisk::of(header).unwrap();
            for page in pages {
                assert_eq!(risk.refuse_html(&page).unwrap_err().code(), "not-text", "{page:?}");
            }
            for text in texts {
                assert_eq!(risk.refuse_html(&text), Ok(()), "{text:?}");
            }
        }
    }
}
