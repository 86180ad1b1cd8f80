//! The statuses of a link.

/// What has become of a link's lines, from the best to the worst. `docs/cli.md` defines each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Ok,
    Moved,
    Edited,
    Gone,
    Unverifiable,
}

impl Status {
    pub(super) const ALL: [Self; 5] =
        [Self::Ok, Self::Moved, Self::Edited, Self::Gone, Self::Unverifiable];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Moved => "moved",
            Self::Edited => "edited",
            Self::Gone => "gone",
            Self::Unverifiable => "unverifiable",
        }
    }
}
