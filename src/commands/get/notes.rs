//! What the server would say in headers, as lines on standard error.

use std::io::{self, Write};

use reqwest::header::HeaderMap;

use crate::{
    commands::note,
    library::{fragment::Fragment, notice::Notice, resolve::Integrity},
    server::{escape::visible, options::decode, select::ItemOutcome},
};

/// What a user should know of a slice that has been printed.
#[derive(Default)]
pub struct Notes {
    /// As it was resolved.
    pub fragment: Option<Fragment>,
    pub integrity: Option<Integrity>,
    /// Where a search can go on from.
    pub next: Option<Fragment>,
    pub notices: Vec<Notice>,
    /// For a batch, what came of each item.
    pub items: Vec<ItemOutcome>,
    /// The rotated file that has the passage, as a percent-encoded path.
    pub path: Option<String>,
}

impl Notes {
    /// What a textslice server says in the headers of a slice.
    pub fn of_a_server(headers: &HeaderMap) -> Self {
        let header = |name| headers.get(name).and_then(|value| value.to_str().ok());
        let verdicts = [Integrity::Moved, Integrity::Edited, Integrity::Skipped];
        let notices = header("text-notice").unwrap_or_default().split(',');
        Self {
            fragment: header("text-fragment").and_then(|fragment| fragment.parse().ok()),
            integrity: verdicts.into_iter().find(|it| Some(it.name()) == header("text-integrity")),
            next: header("text-next").and_then(|next| next.parse().ok()),
            notices: notices.map(str::trim).filter_map(Notice::named).collect(),
            items: Vec::new(),
            path: header("text-location").map(str::to_owned),
        }
    }

    /// `is_pinned` says whether the fragment itself was asked for.
    pub fn print(&self, is_pinned: bool) -> io::Result<()> {
        for notice in &self.notices {
            if let Some(explanation) = notice.explanation() {
                note(&format_args!("{}: {explanation}", notice.name()));
            }
        }
        if let Some(fragment) = &self.fragment {
            let places = Fragment::plain(fragment.parts.iter().map(|part| part.selector));
            match self.integrity {
                Some(Integrity::Edited) => note(&format_args!(
                    "the passage has been edited, and its place is now {places}"
                )),
                _ if let Some(name) =
                    self.path.as_ref().and_then(|path| path.rsplit('/').next()) =>
                {
                    let name = visible(&decode(name));
                    note(&format_args!(
                        "the log has been rotated, and the passage is now in {name}, at {places}"
                    ))
                }
                _ if is_pinned => {}
                Some(Integrity::Moved) => note(&format_args!("the passage has moved to {places}")),
                Some(Integrity::Skipped) => {
                    note(&"not every range had a check that applied to this text")
                }
                _ => {}
            }
            if is_pinned {
                writeln!(io::stderr(), "{fragment}")?;
            }
        }
        if let Some(next) = &self.next {
            note(&format_args!("more lines may match; go on from #{next}"));
        }
        Ok(())
    }
}
