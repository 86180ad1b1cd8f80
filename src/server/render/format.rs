//! The formats of a body, and their media types.

use crate::{library::resolve::OnEdited, server::select::OnUnusable};

pub const PLAIN: &str = "text/plain; charset=utf-8";
pub const JSON: &str = "application/json";
pub const HTML: &str = "text/html; charset=utf-8";

/// The form of a body: the `format` parameter, or what `Accept` prefers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `Text` for a slice, and `Raw` for a whole text, so that its digest can be checked.
    Plain,
    Text,
    Raw,
    Json,
    /// Those of the W3C's Web Annotation Data Model.
    Selectors,
    Info,
    Progress,
    Html,
    Embed,
    /// A link in place of the slices. Only a server has it, so it is not among the declared values.
    Share,
}

impl Format {
    /// Whether it is plain text whose lines may be numbered, filtered or followed.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Plain | Self::Text)
    }

    /// Whether it is HTML.
    pub fn is_page(self) -> bool {
        matches!(self, Self::Html | Self::Embed)
    }

    /// Whether it is one of the JSON documents, so that an error is to be JSON too.
    pub fn is_json(self) -> bool {
        matches!(self, Self::Json | Self::Selectors | Self::Info | Self::Progress)
    }

    /// The default for `invalid`. A page ignores an unusable fragment, since a person can see that
    /// nothing is marked. A script could take the whole text for its slice.
    pub fn on_unusable(self) -> OnUnusable {
        if self.is_page() { OnUnusable::Ignore } else { OnUnusable::Fail }
    }

    /// The default for `edited`. A page can say that a passage was edited, but a script could
    /// overlook it.
    pub fn on_edited(self) -> OnEdited {
        if self.is_page() { OnEdited::Show } else { OnEdited::Fail }
    }
}
