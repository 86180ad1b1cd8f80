//! The integrity checks of §2.3 and §4.3, and passage checks.

use super::{Located, Pending, Slice};
use crate::library::{
    error::{Error, Kind, Result},
    fragment::{Check, Fragment, Selector, Unit},
    passage::{self, Outcome, Token},
    text::{Span, Text},
};

/// The verdict on a slice whose checks did not fail. A later one outranks an earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Integrity {
    /// No check could be applied: it is unknown, was made in another charset, or counts lines in another way.
    Skipped,
    /// The text is what the link was made for, and is where the link says.
    Verified,
    /// The passage is unchanged, but is now elsewhere.
    Moved,
    /// The passage's place was found, but its text differs.
    Edited,
}

impl Integrity {
    /// The verdict on several slices together. One that no check covers makes it `Skipped`, so that
    /// `Verified` and `Moved` vouch for all of them.
    pub fn of_all(slices: &[Slice]) -> Option<Self> {
        let greatest = slices.iter().filter_map(|slice| slice.integrity).max()?;
        let covers_all = slices.iter().all(|slice| slice.integrity > Some(Self::Skipped));
        Some(if covers_all || greatest == Self::Edited { greatest } else { Self::Skipped })
    }

    /// The verdict that an error amounts to, if it is a check's.
    pub fn of_error(error: &Error) -> Option<&'static str> {
        (error.kind == Kind::TextChanged).then_some("failed")
    }

    /// The word that clients are given.
    pub fn name(self) -> &'static str {
        match self {
            Self::Skipped => "skipped",
            Self::Verified => "verified",
            Self::Moved => "moved",
            Self::Edited => "edited",
        }
    }
}

/// Which checks to add to the fragment that is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    /// `length` and `md5`, which fail after any change to the text.
    Version,
    /// `passage`, which follows the slice through edits.
    Passage,
}

/// What a passage that has been edited leads to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnEdited {
    /// `text-changed`, with its place as the error's suggestion.
    #[default]
    Fail,
    /// What stands in its place now.
    Show,
}

/// The passage tokens of known versions, each with the index of its range.
pub(super) fn tokens(fragment: &Fragment) -> Result<Vec<(usize, Token)>> {
    let mut tokens = Vec::new();
    for (index, part) in fragment.parts.iter().enumerate() {
        for check in &part.checks {
            if let Check::Passage { token } = check
                && let Some(token) = Token::parse(token)?
            {
                tokens.push((index, token));
            }
        }
    }
    Ok(tokens)
}

/// Applies the `length` and `md5` checks. `None` if the fragment has no checks of any kind. A pass holds
/// only after [`confirm_version`].
pub(super) fn verify(text: &Text<'_>, fragment: &Fragment) -> Result<Option<Integrity>> {
    let mut checks: Vec<_> = fragment.parts.iter().flat_map(|part| &part.checks).collect();
    // A length costs a tenth of a digest, so it gets the first chance to fail.
    checks.sort_by_key(|check| matches!(check, Check::Md5 { .. }));
    // §2.3: a check that was made in another charset must not be used.
    let applies = |charset: &Option<String>| {
        charset.as_ref().map_or(Ok(true), |label| text.is_in_charset(label))
    };
    let mut verdict = None;
    for check in checks {
        let (name, expected, actual) = match check {
            Check::Length { digits, charset } if applies(charset)? => {
                ("length", digits, text.end()?.char.0.to_string())
            }
            Check::Md5 { hex, charset } if applies(charset)? => ("md5", hex, text.md5()?),
            _ => {
                verdict = verdict.max(Some(Integrity::Skipped));
                continue;
            }
        };
        if *expected != actual {
            return Err(Kind::TextChanged.because(format!(
                "the {name} check failed: the link expects {expected:.40} but the text has \
                 {actual}; the text has changed, so make a new link or drop the check"
            )));
        }
        verdict = Some(Integrity::Verified);
    }
    Ok(verdict)
}

/// A growing log's index is reused on the assumption that its old bytes are unchanged. If a check of any of
/// these slices has passed, this compares them. A check that fails is spared that pass, since old links into
/// a live log are common.
pub(super) fn confirm_version<'a>(
    text: &Text<'_>,
    slices: impl IntoIterator<Item = &'a Slice>,
) -> Result<()> {
    if slices.into_iter().any(|slice| slice.integrity == Some(Integrity::Verified)) {
        text.reader().verify(0..text.reader().final_size()?)?;
    }
    Ok(())
}

/// Moves each slice that has a passage check to where its passage is now, and gives it its verdict. `outcomes`
/// are those of the link's tokens. The slices that `skips_lost` lets go are left out.
pub(super) fn apply(
    text: &Text<'_>,
    link: Pending<'_>,
    outcomes: &[Outcome],
    on_edited: OnEdited,
    skips_lost: bool,
) -> Result<Located> {
    let pinned_at = Vec::from_iter(link.ranges().iter().map(|range| (range.selector, range.span)));
    let Pending { fragment, tokens, mut slices } = link;
    let chars = |span: Span| (span.start.char, span.end.char);
    // Once the text is known to have changed, a range without a check may well hold other words.
    let all_have_checks =
        (0..slices.len()).all(|index| tokens.iter().any(|token| token.0 == index));
    let may_skip = skips_lost && all_have_checks;
    let (mut previous, mut lost) = (None, Vec::new());
    for ((&(index, _), (selector, old_span)), &outcome) in
        tokens.iter().zip(pinned_at).zip(outcomes)
    {
        let (span, integrity) = match outcome {
            Outcome::Intact(span) if chars(span) == chars(old_span) => (span, Integrity::Verified),
            Outcome::Intact(span) => (span, Integrity::Moved),
            Outcome::Edited(span) => (span, Integrity::Edited),
            Outcome::Lost(_) if lost.contains(&index) => continue,
            Outcome::Lost(_) if may_skip && lost.len() + 1 < slices.len() => {
                lost.push(index);
                continue;
            }
            Outcome::Lost(error) => {
                let what = format!("{}; find it again and make a new link", error.reason());
                return Err(passage_failure(fragment.parts[index].selector, &what));
            }
        };
        let is_second_check = previous == Some(index);
        previous = Some(index);
        if is_second_check && chars(slices[index].span) != chars(span) {
            return Err(passage_failure(
                fragment.parts[index].selector,
                "has two checks that lead to different places; make a new link",
            ));
        }
        let integrity = slices[index].integrity.max(Some(integrity));
        if chars(span) != chars(old_span) {
            slices[index] = Slice::over(text, span, selector)?;
        }
        slices[index].integrity = integrity;
    }

    if on_edited == OnEdited::Fail {
        refuse_edited(fragment, &slices)?;
    }
    for &index in lost.iter().rev() {
        slices.remove(index);
    }
    Ok(Located { slices, lost })
}

fn refuse_edited(fragment: &Fragment, slices: &[Slice]) -> Result<()> {
    let edited = slices.iter().position(|slice| slice.integrity == Some(Integrity::Edited));
    let Some(index) = edited else { return Ok(()) };
    let (pinned_at, now) = (fragment.parts[index].selector, slices[index].part.selector);
    let saying = |how: &str| {
        let what = format!(
            "has been edited, and its place is now {now}; make a new link, or see it with {how}"
        );
        passage_failure(pinned_at, &what)
    };
    let suggestion = Fragment::plain(slices.iter().map(|slice| slice.part.selector));
    Err(saying("edited=show")
        .in_library(saying("Document::follow"))
        .suggesting(suggestion.to_string()))
}

fn passage_failure(pinned_at: Selector, what: &str) -> Error {
    Kind::TextChanged
        .because(format!("the passage check failed: the passage pinned at {pinned_at} {what}"))
}

/// Adds checks to each slice's fragment. They name no charset: such a check would be skipped,
/// and not fail, once the file is saved in another.
pub fn pin(text: &Text<'_>, slices: &mut [Slice], pin: Pin) -> Result<()> {
    pin_links(text, slices, pin, 1)
}

/// As [`pin`], for slices that are each to be a link of its own. The result has the indexes of those whose
/// passages have so many lookalikes that they must be pinned among fewer, or could be found only in place.
pub fn pin_each(text: &Text<'_>, slices: &mut [Slice], pin: Pin) -> Result<Vec<usize>> {
    let links = slices.len();
    pin_links(text, slices, pin, links)?;
    let mut crowded_out = Vec::new();
    for (index, slice) in slices.iter().enumerate() {
        if let [Check::Passage { token }] = &slice.part.checks[..]
            && passage::was_crowded_out(token, links)
        {
            crowded_out.push(index);
        }
    }
    Ok(crowded_out)
}

fn pin_links(text: &Text<'_>, slices: &mut [Slice], pin: Pin, links: usize) -> Result<()> {
    if slices.is_empty() {
        return Ok(());
    }
    match pin {
        Pin::Version => {
            let length = Check::Length { digits: text.end()?.char.0.to_string(), charset: None };
            let checks = vec![length, Check::Md5 { hex: text.md5()?, charset: None }];
            for slice in slices {
                if depends_on_reading(text, slice.part.selector)? {
                    let by_chars = Selector { unit: Unit::Char, ..slice.part.selector };
                    slice.part.selector = Slice::over(text, slice.span, by_chars)?.part.selector;
                }
                slice.part.checks.clone_from(&checks);
            }
        }
        Pin::Passage => {
            let passages: Vec<_> =
                slices.iter().map(|slice| (slice.span, slice.part.selector.unit)).collect();
            for (slice, token) in slices.iter_mut().zip(passage::pin(text, &passages, links)?) {
                slice.part.checks = vec![Check::Passage { token }];
            }
        }
    }
    Ok(())
}

/// Whether these line numbers would name other text without the parameters `eol` and `charset`. A fragment cannot carry
/// those, and its `length` and `md5` checks would pass all the same.
pub(super) fn depends_on_reading(text: &Text<'_>, selector: Selector) -> Result<bool> {
    if selector.unit == Unit::Char {
        return Ok(false);
    }
    let Some(usual) = text.as_usually_read()? else { return Ok(false) };
    let (own, usual) = (Slice::locate(text, selector)?.span, Slice::locate(&usual, selector)?.span);
    Ok(usual.stored() != own.stored())
}
