//! What can be asked of a text.

use std::sync::Arc;

use super::{Batch, region};
use crate::{
    library::{
        error::{Error, Kind, Result},
        fragment::{self, Fragment, Part},
        quote::TextQuote,
        resolve::{OnEdited, Pin},
        text::Reading,
    },
    server::{search::Find, times},
};

/// Which part of a text is wanted.
#[derive(Clone, Debug, Default)]
pub enum Selection {
    #[default]
    Whole,
    Fragment(Fragment),
    /// A fragment that did not parse. Whether that ends the request depends on [`OnUnusable`].
    Unusable(Error),
    /// The last so many lines.
    Tail(u64),
    /// The lines between the markers of this name.
    Region(String),
    /// Many passages, each with its own outcome.
    Batch(Arc<Batch>),
}

impl Selection {
    /// From a fragment's text, a number of last lines or a region's name. It is an error to give two.
    pub fn new(fragment: Option<&str>, tail: Option<u64>, region: Option<&str>) -> Result<Self> {
        let conflict = |both: &str| {
            Err(Kind::FragmentConflict
                .because(format!("{both} both say which lines; give only one")))
        };
        match (fragment, tail, region) {
            (None, None, None) => Ok(Self::Whole),
            (Some(fragment), None, None) => Ok(Self::parse(fragment)),
            (None, Some(lines), None) => Ok(Self::Tail(lines)),
            (None, None, Some(name)) => {
                region::check_name(name).map(|()| Self::Region(name.into()))
            }
            (Some(_), Some(_), _) => conflict("tail and a fragment"),
            (Some(_), _, Some(_)) => conflict("region and a fragment"),
            (_, Some(_), Some(_)) => conflict("region and tail"),
        }
    }

    /// From a percent-decoded fragment. One that does not parse is kept as [`Selection::Unusable`].
    pub fn parse(fragment: &str) -> Self {
        fragment::parse(fragment).map_or_else(Self::Unusable, Self::Fragment)
    }
}

/// What an unusable fragment leads to. It is never interpreted (§4.2–4.4).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnUnusable {
    #[default]
    Fail,
    Ignore,
}

/// Which slices of a text are wanted. How they are to look is not part of it.
#[derive(Clone, Debug, Default)]
pub struct SliceRequest {
    pub reading: Reading,
    pub selection: Selection,
    /// Narrows the selection to the first place in it that has these words.
    pub quote: Option<TextQuote>,
    pub on_unusable: OnUnusable,
    pub on_edited: OnEdited,
    /// Whether a range whose passage is gone is left out, so long as another is found, each has a passage
    /// check, and there is no search.
    pub skips_lost: bool,
    /// With no limit the slices stay as they are, and whoever renders them does the searching.
    pub find: Option<Find>,
    /// Whether each line that is found is to have its [first match](super::Slice::first_match).
    pub locates_matches: bool,
    pub pin: Option<Pin>,
    /// What came of looking for its passage among a log's rotated files, if that was done.
    pub rotation: Option<Rotation>,
}

/// Where a passage is that is no longer in the log which its link names.
#[derive(Clone, Debug)]
pub enum Rotation {
    /// In the text that is being read, whose path from the root is this, percent-encoded.
    Found(String),
    /// In none of the files that have these names, which are ready for a message.
    Tried(String),
}

impl SliceRequest {
    /// Whether the text is a rotated file, in which the passage has been found.
    pub fn is_rotated(&self) -> bool {
        matches!(self.rotation, Some(Rotation::Found(_)))
    }

    /// Adds the rotated files that were tried to an error about a passage or a file that is gone.
    pub fn explain(&self, error: Error) -> Error {
        let is_gone =
            matches!(error.kind, Kind::TextChanged | Kind::NotFound) && error.suggestion.is_none();
        match &self.rotation {
            Some(Rotation::Tried(names)) if is_gone => error.into_aged_out(names),
            _ => error,
        }
    }

    /// What it asks of a log's times, if anything.
    pub fn times_mut(&mut self) -> Option<&mut times::TimeQuery> {
        self.find.as_mut()?.times.as_mut()
    }

    /// Whether it may cost much more than reading the bytes that it touches.
    pub fn is_costly(&self) -> bool {
        let has_passage_check = match &self.selection {
            Selection::Fragment(fragment) => fragment.parts.iter().any(Part::has_passage_check),
            _ => false,
        };
        let is_searched = self.quote.is_some()
            || matches!(self.selection, Selection::Region(_) | Selection::Batch(_));
        self.find.is_some() || self.pin.is_some() || has_passage_check || is_searched
    }

    /// Whether it names no part of the text. It may still have a search.
    pub fn is_of_whole_text(&self) -> bool {
        matches!(self.selection, Selection::Whole) && self.quote.is_none()
    }
}
