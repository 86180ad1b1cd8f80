//! A folder's entries as a page, as JSON, or one name a line.

use std::os::unix::ffi::OsStrExt;

use askama::Template;
use bytesize::ByteSize;
use serde::Serialize;
use utoipa::ToSchema;

use super::{
    Format, HTML, JSON, PLAIN, json,
    page::{Frame, Place, escape_url, visible},
};
use crate::{
    error::{Error, Result},
    source::local,
};

/// A page of a folder's entries, in byte order of their names.
#[derive(Serialize, ToSchema)]
pub struct Listing {
    entries: Vec<Entry>,
    /// The relative URL of the next page, or null on the last.
    next: Option<String>,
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
}

impl Entry {
    /// Control characters are spelled out, so that a name is always one line.
    fn label(&self) -> String {
        visible(&self.name) + if self.size.is_none() { "/" } else { "" }
    }

    fn readable_size(&self) -> String {
        self.size.map(|size| ByteSize(size).to_string()).unwrap_or_default()
    }
}

#[derive(Template)]
#[template(path = "listing.html")]
struct Page<'a> {
    frame: Frame<'a>,
    listing: &'a Listing,
    is_start: bool,
    can_fetch: bool,
}

impl Listing {
    /// `query` is what the link to the next page must repeat.
    pub fn new(listing: local::Children, query: &str) -> Self {
        let entry = |local::Child { name, size }| Entry {
            kind: if size.is_some() { "file" } else { "folder" },
            href: escape_url(name.as_bytes()) + if size.is_some() { "" } else { "/" },
            name: name.to_string_lossy().into_owned(),
            size,
        };
        let next =
            listing.next.map(|name| format!("?{query}after={}", escape_url(name.as_bytes())));
        Self { entries: listing.entries.into_iter().map(entry).collect(), next }
    }

    pub fn next(&self) -> Option<&str> {
        self.next.as_deref()
    }

    /// The media type and the body.
    pub fn render(
        &self,
        format: Format,
        place: &Place,
        can_fetch: bool,
    ) -> Result<(&'static str, String)> {
        Ok(if format.is_page() {
            let page = Page {
                frame: Frame::new(place),
                listing: self,
                is_start: place.is_start(),
                can_fetch,
            };
            (HTML, page.render().map_err(Error::internal)?)
        } else if format.is_json() {
            (JSON, json::document(self)?)
        } else {
            (PLAIN, self.entries.iter().map(|entry| entry.label() + "\n").collect())
        })
    }
}
