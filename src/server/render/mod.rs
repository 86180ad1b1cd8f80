//! Resolved slices become a body, in one of the formats. Every body is a [`Pipeline`].

pub mod assets;
mod content;
mod dedent;
mod each_line;
mod format;
pub mod json;
pub mod listing;
pub mod page;
mod pipeline;
mod printer;
mod segment;
pub mod selectors;
#[cfg(test)]
pub mod tests;

use std::{borrow::Cow, ops::Range, sync::Arc};

use bytes::Bytes;
pub use content::Content;
use each_line::EachLine;
pub use format::{Format, HTML, JSON, PLAIN};
pub use pipeline::Pipeline;
use printer::Printer;
pub use printer::{LineStyle, SEPARATOR};
pub use segment::CHUNK;
use segment::Segment;

use crate::{
    library::{
        error::Result,
        notice::Notice,
        resolve::Slice,
        source::Reader,
        text::{BytePos, Choice, Text},
    },
    server::{
        search::{Direction, Search},
        select::{Resolved, SliceRequest, resolve},
    },
};

/// The most slices of a search that are kept while they are sent: 1,000 matches and their context, in any ranges.
/// More are found again, so that a slow client holds no list of them.
const MOST_KEPT: usize = if cfg!(test) { 4 } else { 2100 };

/// How the slices are to look.
#[derive(Clone)]
pub struct Output {
    pub format: Format,
    /// Whether text loses the indentation that its lines share.
    pub dedent: bool,
    /// For text. JSON heeds only the stripping.
    pub style: LineStyle,
    /// Whether the body is only the number of lines that are selected.
    pub is_count: bool,
    /// For selectors: the text's address, percent-encoded.
    pub source: String,
    /// Needed for the formats that are pages.
    pub page: Option<Box<page::Options>>,
}

impl Output {
    /// Whether the body is lines of the text, as plain text.
    pub fn prints_lines(&self) -> bool {
        self.format.is_text() && !self.is_count
    }

    /// In this format, with nothing else asked for.
    pub fn of(format: Format) -> Self {
        let (style, source) = Default::default();
        Self { format, dedent: false, style, is_count: false, source, page: None }
    }
}

/// A body, and what its headers must say of it.
pub struct Rendered {
    pub content: Content,
    pub media_type: Cow<'static, str>,
    pub charset: Choice,
}

/// A text in which a request has been resolved, and which can now be made into its body.
pub struct Renderer<'a> {
    pub reader: &'a Reader<'a>,
    pub text: Text<'a>,
    pub resolved: Resolved,
    pub output: &'a Output,
    /// Set if the text is one of a folder's. Each line of text then starts with this name, and JSON is only
    /// the elements of `slices`, each after a comma.
    pub label: Option<Arc<str>>,
}

impl<'a> Renderer<'a> {
    /// Opens the text, and [resolves](resolve) `slices` in it.
    pub fn new(reader: &'a Reader<'a>, slices: &SliceRequest, output: &'a Output) -> Result<Self> {
        let text = reader.text(slices.reading)?;
        Ok(Self { reader, resolved: resolve(&text, slices)?, text, output, label: None })
    }

    /// Whether the body is simply all the stored bytes, which need not be counted.
    pub fn is_whole_raw_text(&self) -> bool {
        let Output { format, is_count, .. } = self.output;
        matches!(format, Format::Plain | Format::Raw) && self.resolved.slices.is_none() && !is_count
    }

    /// A page is made at once. Slices are only referred to, and read as the [`Content`] is sent.
    pub fn render(&self) -> Result<Rendered> {
        let Self { reader, text, resolved, output, .. } = self;
        if self.is_whole_raw_text() {
            return self.stored_bytes(0..text.reader().final_size()?);
        }
        match (output.format, &output.page, &resolved.search) {
            (Format::Html | Format::Embed, Some(options), _) => {
                let (html, charset) = page::text(reader, text, resolved, output.format, options)?;
                Ok(self.literal(html, HTML, charset))
            }
            (Format::Info, ..) => {
                let charset = text.charset(BytePos(u64::MAX))?;
                Ok(self.literal(json::info(text, charset)?, JSON, charset))
            }
            (Format::Progress, ..) => {
                Ok(self.literal(json::progress(text)?, JSON, text.charset(BytePos(0))?))
            }
            _ if output.is_count => self.count(),
            (.., Some(search)) if !resolved.has_hits() => self.all_matches(search),
            _ => self.slices(),
        }
    }

    /// For a batch, the result of each item as JSON.
    pub fn each_result(&self) -> Result<Vec<Vec<u8>>> {
        let results = selectors::each_result(&self.text, &self.resolved)?.into_iter();
        results.map(|one| Pipeline::new(one, Printer::for_json(false)).finish(&self.text)).collect()
    }

    /// The doubts about a body that this has rendered.
    pub fn notices(&self, rendered: &Rendered) -> Result<Vec<Notice>> {
        // A byte range that starts later may start inside a character.
        let is_whole = |bytes: &Range<u64>| self.is_whole_raw_text() && bytes.start == 0;
        let whole = rendered.content.pipeline.stored().take(1).filter(is_whole);
        let slices = self.resolved.spans().map(|span| span.stored());
        let mut notices = self.text.notices(rendered.charset, slices.chain(whole))?;
        notices.extend(self.resolved.notice);
        Ok(notices)
    }

    /// A range of the stored bytes, BOM included, labelled with their charset.
    pub fn stored_bytes(&self, bytes: Range<u64>) -> Result<Rendered> {
        let choice = self.text.charset(BytePos(bytes.end))?;
        let has_bom = self.text.start().byte.0 > 0;
        let label = if has_bom { choice.charset.name_with_bom() } else { choice.charset.name };
        let pipeline = Pipeline::new(vec![Segment::Raw(bytes)], Printer::default());
        Ok(self.body(pipeline, labelled(label), choice))
    }

    fn slices(&self) -> Result<Rendered> {
        let mut slices = self.resolved.slices_or_whole(&self.text)?;
        if self.output.dedent && !self.resolved.has_hits() {
            for slice in slices.to_mut() {
                slice.span.start = dedent::before_indentation(&self.text, slice.span)?;
            }
        }
        let charset = self.charset_of(&slices)?;
        let as_json = |segments| (Pipeline::new(segments, Printer::for_json(false)), JSON.into());
        let (mut pipeline, media_type) = match self.output.format {
            Format::Raw => (self.raw_slices(&slices)?, labelled(charset.charset.name)),
            Format::Json if self.resolved.items.is_some() => {
                as_json(selectors::results(&self.text, &self.resolved, charset)?)
            }
            Format::Selectors => {
                let source = page::renamed(&self.output.source, self.resolved.path.as_deref());
                as_json(selectors::resources(&self.text, &slices, &source)?)
            }
            Format::Json => (self.json_slices(&slices, charset)?, JSON.into()),
            _ => (self.text_slices(&slices).labelled(&self.label), PLAIN.into()),
        };
        if self.output.dedent {
            pipeline.dedent(&self.text)?;
        }
        Ok(self.body(pipeline, media_type, charset))
    }

    fn text_slices(&self, slices: &[Slice]) -> Pipeline {
        let (style, search) = (self.output.style, self.resolved.search.as_ref());
        let printer = Printer::new(style, search);
        if style.ends_lines
            && let Some(pipeline) = self.found_again(slices, Vec::new(), &printer)
        {
            return pipeline;
        }
        let (mut segments, may_join_lines) = (Vec::new(), search.is_some() && !style.ends_lines);
        for (index, &Slice { span, is_context, .. }) in slices.iter().enumerate() {
            segments.push(Segment::Lines { span, is_context });
            // A match that has no ending must not run into the next.
            if may_join_lines && span.start.line == span.end.line && index + 1 < slices.len() {
                segments.push(Segment::literal("\n"));
            }
        }
        Pipeline::new(segments, printer)
    }

    fn raw_slices(&self, slices: &[Slice]) -> Result<Pipeline> {
        let (parts, printer) =
            (self.text.raw(slices.iter().map(|slice| slice.span))?, Printer::default());
        if parts.iter().all(|part| part.escape.is_empty())
            && let Some(mut pipeline) = self.found_again(slices, Vec::new(), &printer)
        {
            pipeline.each_line =
                self.resolved.search.clone().map(|search| EachLine::new(search, false));
            return Ok(pipeline);
        }
        let mut segments = Vec::new();
        for part in parts {
            segments.extend([Segment::literal(part.escape), Segment::Raw(part.stored)]);
        }
        Ok(Pipeline::new(segments, printer))
    }

    fn json_slices(&self, slices: &[Slice], charset: Choice) -> Result<Pipeline> {
        let (printer, search) =
            (Printer::for_json(self.output.style.strips_ansi), &self.resolved.search);
        let frame = json::frame(slices, &self.resolved, charset)?;
        let [opening, closing] = if self.label.is_some() { Default::default() } else { frame };
        let path = &self.resolved.path;
        let mut segments = vec![Segment::literal(opening)];
        let mut pipeline = match self.found_again(slices, segments.clone(), &printer) {
            Some(pipeline) => pipeline,
            None => {
                for (index, slice @ &Slice { span, is_context, .. }) in slices.iter().enumerate() {
                    match search {
                        Some(_) => segments.push(Segment::Each { span, is_context }),
                        None => {
                            let element = json::SliceJson::of(slice, path.as_deref(), false);
                            segments.extend(json::element(&element, index == 0, &[span])?);
                        }
                    }
                }
                Pipeline::new(segments, printer)
            }
        };
        if let Some(search) = search {
            let each_line = pipeline.each_line.insert(EachLine::new(search.clone(), true));
            (each_line.path, each_line.is_first) = (path.clone(), self.label.is_none());
        }
        pipeline.closing = closing.into();
        Ok(pipeline)
    }

    /// If a search has found more `slices` than are kept, a pipeline that finds them again after `opening`.
    fn found_again(
        &self,
        slices: &[Slice],
        opening: Vec<Segment>,
        printer: &Printer,
    ) -> Option<Pipeline> {
        let Resolved { search: Some(search), searched: Some(ranges), .. } = &self.resolved else {
            return None;
        };
        (slices.len() > MOST_KEPT).then(|| {
            let mut pipeline = Pipeline::new(opening, printer.clone());
            pipeline.then_search(search, ranges);
            pipeline
        })
    }

    /// The lines of a search with no limit, which are found as they are sent.
    fn all_matches(&self, search: &Search) -> Result<Rendered> {
        let Self { reader, text, resolved, output, label } = self;
        let pipeline = Pipeline::filtering(Some(search.clone()), output.style).labelled(label);
        let mut content = Content::new(pipeline, reader, text);
        let needs_the_end =
            output.dedent || search.direction == Direction::Backward || search.entries.is_some();
        let charset = if resolved.slices.is_some() || needs_the_end {
            let slices = resolved.slices_or_whole(text)?;
            for slice in slices.iter() {
                content.pipeline.filter_mut().add(slice.span);
            }
            self.charset_of(&slices)?
        } else {
            text.charset(content.add_whole_text(text)?.byte)?
        };
        if output.dedent {
            content.pipeline.dedent(text)?;
        }
        Ok(match content.output_if_small(text)? {
            Some(output) => self.literal(output, PLAIN, charset),
            None => Rendered { content, media_type: PLAIN.into(), charset },
        })
    }

    /// The number of selected lines in the slices, as `grep -c` prints it or as JSON. With no search,
    /// every line that a slice reaches into counts.
    fn count(&self) -> Result<Rendered> {
        let (text, slices) = (&self.text, self.resolved.slices_or_whole(&self.text)?);
        let mut count = 0;
        for &Slice { span, .. } in slices.iter() {
            count += match &self.resolved.search {
                Some(search) => search.count(text, span)?,
                None if span.is_empty() => 0,
                None => text.last_line(span)? + 1 - span.start.line.0,
            };
        }
        let charset = self.charset_of(&slices)?;
        Ok(match self.output.format {
            Format::Json | Format::Selectors => {
                self.literal(json::document(&json::Count { count })?, JSON, charset)
            }
            _ => self.literal(format!("{count}\n"), PLAIN, charset),
        })
    }

    fn charset_of(&self, slices: &[Slice]) -> Result<Choice> {
        self.text.charset(slices.iter().map(|slice| slice.span.end.byte).max().unwrap_or_default())
    }

    fn literal(&self, body: impl Into<Bytes>, kind: &'static str, charset: Choice) -> Rendered {
        let pipeline = Pipeline::new(vec![Segment::literal(body)], Printer::default());
        self.body(pipeline, kind.into(), charset)
    }

    fn body(&self, pipeline: Pipeline, media_type: Cow<'static, str>, charset: Choice) -> Rendered {
        Rendered { content: Content::new(pipeline, self.reader, &self.text), media_type, charset }
    }
}

fn labelled(charset: &str) -> Cow<'static, str> {
    if charset == "UTF-8" { PLAIN.into() } else { format!("text/plain; charset={charset}").into() }
}
