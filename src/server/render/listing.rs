//! A folder's entries as a page, as JSON, or one name a line.

use std::{
    os::unix::ffi::OsStrExt,
    time::{SystemTime, UNIX_EPOCH},
};

use askama::Template;
use bytesize::ByteSize;
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Format, HTML, JSON, PLAIN, json,
    page::{Frame, Place, hits::SearchForm},
};
use crate::{
    library::error::{Error, Result},
    server::{
        escape::{escape_url, visible},
        paths::{Child, Children},
    },
};

/// A page of a folder's entries, in byte order of their names.
#[derive(Serialize, ToSchema)]
pub struct Listing {
    entries: Vec<Entry>,
    /// The relative URL of the next page, or null on the last.
    next: Option<String>,
    /// Whether the folder has no other page.
    #[serde(skip)]
    is_whole: bool,
}

#[derive(Serialize, ToSchema)]
struct Entry {
    name: String,
    /// `file` or `folder`.
    #[serde(rename = "type")]
    kind: &'static str,
    /// In bytes as stored; null for a folder.
    size: Option<u64>,
    /// Relative to the folder.
    href: String,
    /// Only the page shows it.
    #[serde(skip)]
    modified: Option<SystemTime>,
}

/// In seconds since 1970: the year 10000, which RFC 3339 cannot write.
const LATEST_TIME: u64 = 253_402_300_800;

/// A run of digits in a name, or of other characters, as it is sorted for people.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum NamePart {
    /// Without leading zeros, so that the longer is the greater.
    Number {
        length: usize,
        digits: Vec<u8>,
    },
    Other(Vec<u8>),
}

impl Entry {
    /// Control characters are spelled out, so that a name is always one line.
    fn label(&self) -> String {
        visible(&self.name) + if self.size.is_none() { "/" } else { "" }
    }

    fn readable_size(&self) -> String {
        self.size.map(|size| ByteSize(size).to_string()).unwrap_or_default()
    }

    /// The time of the last change as RFC 3339 has it, and to the minute for people.
    fn time(&self) -> Option<(String, String)> {
        let since_1970 = self.modified?.duration_since(UNIX_EPOCH).ok()?;
        let time = self.modified.filter(|_| since_1970.as_secs() < LATEST_TIME)?;
        let exact = humantime::format_rfc3339_seconds(time).to_string();
        let readable = format!("{} UTC", exact.get(..16)?.replace('T', " "));
        Some((exact, readable))
    }

    /// Folders come first, case is ignored, and `app.log.2` comes before `app.log.10`.
    fn natural_order(&self) -> (bool, Vec<NamePart>) {
        let (name, mut parts) = (self.name.to_lowercase(), Vec::new());
        for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            if run[0].is_ascii_digit() {
                let digits: Vec<_> =
                    run.iter().copied().skip_while(|&digit| digit == b'0').collect();
                parts.push(NamePart::Number { length: digits.len(), digits });
            } else {
                parts.push(NamePart::Other(run.to_vec()));
            }
        }
        (self.size.is_some(), parts)
    }
}

#[derive(Template)]
#[template(path = "listing.html", whitespace = "minimize")]
struct Page<'a> {
    frame: Frame<'a>,
    listing: &'a Listing,
    entries: Vec<&'a Entry>,
    is_start: bool,
    can_fetch: bool,
    /// `None` if folders cannot be searched.
    form: Option<SearchForm>,
}

impl Listing {
    /// `query` holds the parameters that the link to the next page must repeat. It is empty or ends in `&`.
    pub fn new(listing: Children, is_first_page: bool, query: &str) -> Self {
        let entry = |Child { name, size, modified }| Entry {
            kind: if size.is_some() { "file" } else { "folder" },
            href: escape_url(name.as_bytes()) + if size.is_some() { "" } else { "/" },
            name: name.to_string_lossy().into_owned(),
            size,
            modified,
        };
        let next =
            listing.next.map(|name| format!("?{query}after={}", escape_url(name.as_bytes())));
        let is_whole = is_first_page && next.is_none();
        Self { entries: listing.entries.into_iter().map(entry).collect(), next, is_whole }
    }

    /// The relative URL of the next page. `None` on the last.
    pub fn next(&self) -> Option<&str> {
        self.next.as_deref()
    }

    /// The media type and the body: a page, JSON, or for any other format one name a line. `can_fetch` is
    /// whether the server takes `url=`, and `can_search` whether it searches folders.
    pub fn render(
        &self,
        format: Format,
        place: &Place,
        can_fetch: bool,
        can_search: bool,
    ) -> Result<(&'static str, String)> {
        Ok(if format.is_page() {
            let mut entries: Vec<_> = self.entries.iter().collect();
            // Pages are cut in byte order, so in any other order names would seem to be missing.
            if self.is_whole {
                entries.sort_by_cached_key(|entry| entry.natural_order());
            }
            let page = Page {
                entries,
                frame: Frame { place, theme: None },
                listing: self,
                is_start: place.is_start(),
                can_fetch,
                form: can_search.then(SearchForm::default),
            };
            (HTML, page.render().map_err(Error::internal)?)
        } else if format.is_json() {
            (JSON, json::document(self)?)
        } else {
            (PLAIN, self.entries.iter().map(|entry| entry.label() + "\n").collect())
        })
    }
}
