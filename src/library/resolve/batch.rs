//! Finds many passages at once, each with its own outcome. Those that need a pass share it.
//!
//! Among a quote's matches, the best has more whole contexts, then is at the given position, then has more of its
//! context, and then is the nearest or the first. An item has a verdict only if its fragment's check leads to the
//! very place that was found. Items with very many lookalikes share a limit on work. Past it, a quote gets
//! `too-large` and a link `text-changed`.

use super::{Integrity, OnEdited, Pending, Selectors, Slice, checks};
use crate::library::{
    error::{Error, Kind, Result},
    fragment::{Fragment, Part},
    passage::{self, MAX_LINK_BYTES, PinnedRange},
    quote::{self, TextQuote},
    text::{Span, Text},
};

/// An outcome for each item, in order. The call itself fails only if the text cannot be read.
///
/// The result may be of a file in mid-change until `Source::read` has confirmed it.
pub fn locate_each(
    text: &Text<'_>,
    items: &[&Selectors],
    on_edited: OnEdited,
) -> Result<Vec<Result<Slice>>> {
    let no_selector = Kind::BadParameter.because("no selector is given; name the passage");
    let mut outcomes = vec![Err(no_selector); items.len()];
    locate_positions(text, items, &mut outcomes)?;
    locate_fragments(text, items, on_edited, &mut outcomes)?;

    let (mut indexes, mut quotes) = (Vec::new(), Vec::new());
    for (index, item) in items.iter().enumerate() {
        let Some(quote) = &item.quote else { continue };
        let expected = outcomes[index].as_ref().ok().map(|slice| slice.span);
        match expected {
            Some(span) if is_exactly(text, quote, span)? => {}
            _ => {
                indexes.push(index);
                quotes.push((quote, expected.map(|span| span.start.char.0)));
            }
        }
    }
    for (index, found) in indexes.into_iter().zip(quote::find_each(text, &quotes, None)?) {
        outcomes[index] = found.map(|found| slice_of(found, items[index], &outcomes[index]));
    }
    Ok(outcomes)
}

/// The slice for a quote's match. `expected` is where the item's other selectors have led. A check that leads
/// to the same place gives it its verdict. One that does not puts it in doubt, unless a context vouches for it.
fn slice_of(found: quote::Match, item: &Selectors, expected: &Result<Slice>) -> Slice {
    let mut slice = Slice::of_match(found);
    let mut parts = item.fragment.iter().flat_map(|fragment| &fragment.parts);
    match expected {
        Ok(linked) if linked.span == found.span && linked.integrity > Some(Integrity::Skipped) => {
            (slice.integrity, slice.is_ambiguous) = (linked.integrity, false);
        }
        _ => slice.is_ambiguous |= !found.has_context && parts.any(Part::has_passage_check),
    }
    slice
}

fn locate_positions(
    text: &Text<'_>,
    items: &[&Selectors],
    outcomes: &mut [Result<Slice>],
) -> Result<()> {
    let (mut indexes, mut counts) = (Vec::new(), Vec::new());
    for (index, item) in items.iter().enumerate() {
        match &item.position {
            Some(position) if position.start > position.end => {
                outcomes[index] = Err(Kind::FragmentOrder
                    .because("the position starts after it ends; put the smaller number first"));
            }
            Some(position) if item.fragment.is_none() || item.quote.is_some() => {
                indexes.push(index);
                counts.extend([position.start, position.end]);
            }
            _ => {}
        }
    }
    let points = text.points_after_code_points(&counts)?;
    for (index, &[start, end]) in indexes.into_iter().zip(points.as_chunks().0) {
        outcomes[index] = Ok(Slice::by_chars(Span::new(start, end)?));
    }
    Ok(())
}

/// A fragment that fails leaves the outcome of a position as it is, for a quote to start from.
fn locate_fragments(
    text: &Text<'_>,
    items: &[&Selectors],
    on_edited: OnEdited,
    outcomes: &mut [Result<Slice>],
) -> Result<()> {
    let mut set = |index: usize, outcome: Result<Slice>| match outcome {
        Err(error) if !error.is_unusable_fragment() && error.kind != Kind::TooLarge => Err(error),
        Err(_) if items[index].quote.is_some() => Ok(()),
        outcome => {
            outcomes[index] = outcome;
            Ok(())
        }
    };
    let (mut links, mut bytes) = (Vec::new(), 0);
    for (index, item) in items.iter().enumerate() {
        let Some(fragment) = &item.fragment else { continue };
        match one_range(fragment).and_then(|()| Pending::new(text, fragment)) {
            Ok(link) if bytes + link.passage_bytes() > MAX_LINK_BYTES => {
                set(index, Err(too_much()))?
            }
            Ok(link) => {
                bytes += link.passage_bytes();
                links.push((index, link));
            }
            Err(error) => set(index, Err(error))?,
        }
    }
    checks::confirm_version(text, links.iter().flat_map(|(_, link)| &link.slices))?;
    let ranges: Vec<PinnedRange<'_>> = links.iter().flat_map(|(_, link)| link.ranges()).collect();
    let pinned = links.iter().filter(|(_, link)| !link.tokens.is_empty()).count();
    let mut followed = passage::follow(text, &ranges, pinned)?.into_iter();
    for (index, link) in links {
        let own = Vec::from_iter(followed.by_ref().take(link.tokens.len()));
        let located = checks::apply(text, link, &own, on_edited, false);
        set(index, located.map(|mut located| located.slices.remove(0)))?;
    }
    Ok(())
}

/// Whether the quote and both its contexts stand here to the letter, but for their line endings. That
/// needs no pass, and also finds a passage that is blank, or too long to be searched for.
fn is_exactly(text: &Text<'_>, quote: &TextQuote, span: Span) -> Result<bool> {
    let [prefix, exact, suffix] =
        [&quote.prefix, &quote.exact, &quote.suffix].map(|part| text.eol().normalise(part.into()));
    let length = |part: &str| part.chars().count() as u64;
    let (start, end) = (span.start.char.0, span.end.char.0);
    // With no context on a side, a word may have grown there.
    let has_contexts =
        (!prefix.is_empty() || start == 0) && (!suffix.is_empty() || text.is_end(span.end)?);
    Ok(has_contexts
        && length(&exact) == end - start
        && text.chars(start.saturating_sub(length(&prefix))..end + length(&suffix))?
            == [prefix, exact, suffix].concat())
}

fn one_range(fragment: &Fragment) -> Result<()> {
    if fragment.parts.len() > 1 {
        return Err(Kind::FragmentSyntax
            .because("a selector's fragment has one range; give each range by itself"));
    }
    Ok(())
}

fn too_much() -> Error {
    Kind::TooLarge
        .because("the passages that are followed at once may hold at most 256 MiB; ask for fewer")
}
