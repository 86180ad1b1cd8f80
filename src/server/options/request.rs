//! Reads the options of a query into what is asked of a text, and how that is to look.

use super::{
    Role,
    declared::*,
    lines::LineOptions,
    pairs::{Pair, Pairs, bad},
};
use crate::{
    library::{error::Result, resolve::OnEdited, text::Reading},
    server::{
        folder_search::{self, Cursor},
        render::{Format, Output, page},
        select::{MOST_SLICES, OnUnusable, Selection, SliceRequest},
        times,
    },
};

/// What the options of a query ask for.
pub struct Request {
    pub slices: SliceRequest,
    pub output: Output,
    /// Whether the output goes on with the lines that are appended.
    pub follows: bool,
}

/// Reads and checks the options, with no I/O. `fragment` may be malformed, which is an error only if the
/// format, or `invalid`, does not say to ignore it. The caller says where a page is, and what its links keep.
pub fn read(pairs: &Pairs<'_>, fragment: Option<&str>, format: Format) -> Result<Request> {
    read_with(pairs, fragment, format, LineOptions::read)
}

fn read_with(
    pairs: &Pairs<'_>,
    fragment: Option<&str>,
    format: Format,
    read_lines: impl Fn(&Pairs<'_>) -> Result<LineOptions>,
) -> Result<Request> {
    let region = REGION.get(pairs)?;
    let selection = Selection::new(fragment, TAIL.get(pairs)?, region.as_deref())?;
    let (quote, invalid) = (QUOTE.get(pairs)?, INVALID.get(pairs)?.unwrap_or(format.on_unusable()));
    // A success must mean that the words were found.
    let on_unusable = if quote.is_some() { OnUnusable::Fail } else { invalid };
    // No text is opened or fetched only to be refused.
    if let (Selection::Unusable(error), OnUnusable::Fail) = (&selection, on_unusable) {
        return Err(error.clone());
    }
    let on_edited = EDITED.get(pairs)?.unwrap_or(format.on_edited());
    let mut slices = SliceRequest {
        selection,
        quote,
        on_unusable,
        on_edited,
        skips_lost: format == Format::Embed
            && on_edited == OnEdited::Show
            && on_unusable == OnUnusable::Ignore,
        pin: PIN.get(pairs)?,
        reading: Reading { charset: CHARSET.get(pairs)?, eol: EOL.get(pairs)?.unwrap_or_default() },
        locates_matches: format.is_page(),
        find: None,
        rotation: None,
    };
    let lines = read_lines(pairs)?;
    let mut output = lines.apply(&mut slices, format)?;
    if format.is_page() {
        output.page = Some(Box::new(page::Options {
            language: LANG.get(pairs)?,
            wrap: WRAP.get(pairs)?,
            rows: ROWS.get(pairs)?,
            theme: THEME.get(pairs)?,
            context: CONTEXT.get(pairs)?.unwrap_or(0).min(page::MOST_CONTEXT),
            window: WINDOW.get(pairs)?,
            since: SINCE.get(pairs)?,
            fragment: fragment.filter(|_| slices.quote.is_none()).unwrap_or_default().into(),
            quote_parameters: slices.quote.is_some().then(|| quote_parameters(pairs, fragment)),
            times: match slices.times_mut() {
                Some(times) => times.clone(),
                None => times::TimeQuery {
                    format: TIME_FORMAT.get(pairs)?,
                    ..times::TimeQuery::default()
                },
            },
            match_view: lines.match_view(&slices, format),
            dedent: lines.dedent,
            hides_numbers: lines.numbers == Some(false),
            ..page::Options::default()
        }));
    }
    Ok(Request { slices, output, follows: lines.follow })
}

/// The parameters that name a quote, and where it is looked for.
fn quote_parameters(pairs: &Pairs<'_>, fragment: Option<&str>) -> String {
    let is_kept = |pair: &&Pair<'_>| [QUOTE.name, TAIL.name, REGION.name].contains(&&*pair.name);
    let fragment = fragment.map(page::fragment_parameter);
    let kept = pairs.0.iter().filter(is_kept).map(|pair| pair.raw);
    Vec::from_iter(fragment.as_deref().into_iter().chain(kept)).join("&")
}

/// As [`read`], for a batch, which the caller makes the selection. It fails if any other option, or a fragment,
/// is given, since that would be ignored.
pub fn read_for_batch(pairs: &Pairs<'_>, has_fragment: bool) -> Result<Request> {
    let is_refused = |pair: &&Pair<'_>| match named(&pair.name) {
        Some(option) if option.name == FORMAT.name => pair.value() != "json",
        Some(option) => !option.has(Role::GoesWithBatch) && !option.has(Role::CommonName),
        None => false,
    };
    let refused = pairs.0.iter().find(is_refused).map(|pair| &*pair.name);
    if let Some(name) = refused.or(has_fragment.then_some("the fragment")) {
        return Err(bad(format!(
            "a batch is answered in JSON, and takes only charset, eol, pin and edited; leave {name} out"
        )));
    }
    read(pairs, None, Format::Json)
}

/// As [`read`], for a search of a folder. `None` if there is no search. It fails if anything is asked that only one
/// text could give.
pub fn read_for_folder(
    pairs: &Pairs<'_>,
    has_fragment: bool,
    format: Format,
) -> Result<Option<folder_search::Request>> {
    let format = if format.is_page() { Format::Html } else { format };
    if ![FIND.name, REGEX.name, DURING.name].iter().any(|name| pairs.has(name)) {
        return Ok(None);
    }
    let Request { slices, mut output, follows } =
        read_with(pairs, None, format, |pairs| LineOptions::read_for_folder(pairs, format))?;
    let names_a_part = has_fragment || !slices.is_of_whole_text() || slices.pin.is_some();
    if names_a_part || follows || output.dedent {
        return Err(bad("a search of a folder takes no fragment, tail, region, quote, pin, follow or dedent; name a file for those".into()));
    }
    if !format.is_text() && !matches!(format, Format::Json | Format::Html) {
        return Err(bad(
            "a search of a folder has the formats text, json and html; choose one".into()
        ));
    }
    output.style.ends_lines = true;
    let Some(mut find) = slices.find else { return Ok(None) };
    find.limit = find.limit.map(|limit| limit.min(MOST_SLICES));
    if format.is_page() {
        find.around =
            find.around.filter(|&lines| lines > 0).map(|lines| lines.min(page::hits::MOST_AROUND));
    }
    Ok(Some(folder_search::Request {
        search: find.compile()?,
        times: find.times,
        reading: slices.reading,
        glob: GLOB.get(pairs)?.as_deref().map(folder_search::Glob::new).transpose()?,
        after: AFTER
            .get(pairs)?
            .filter(|after| !after.is_empty())
            .map(|after| Cursor::parse(&after))
            .transpose()?,
        output,
        query: String::new(),
    }))
}
