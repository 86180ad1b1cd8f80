//! Makes the reply to a request for a text that is already open.

use std::{hash::Hasher, sync::Arc};

use axum::http::{StatusCode, header};
use twox_hash::XxHash3_64;

use super::range;
use crate::{
    error::{Kind, Result},
    http::{
        App,
        body::Stream,
        problem,
        reply::{self, EntityTag, Payload, Reply},
    },
    render::{self, Content, Cursor, Format, Order, Rendered},
    source::{HASHED_WHOLE, Pace, Reader, Source},
    text::hash_ranges,
};

/// What one request wants of its text.
pub struct Task {
    pub app: Arc<App>,
    pub order: Order,
    pub range: Option<range::Wanted>,
}

impl Task {
    /// Whether its cost is bounded by what it reads, so that an async worker may try it.
    pub fn is_light(&self) -> bool {
        let Order { query, format, .. } = &self.order;
        !format.is_page() && !query.is_laborious()
    }

    /// An error too may come of reading a file in mid-change, so that is checked either way.
    pub fn confirmed(&self, source: &Arc<Source>, pace: &Pace) -> Result<Reply> {
        let reader = source.reader(pace);
        let outcome = self.prepare(source, &reader);
        reader.confirm().and(outcome)
    }

    pub fn prepare(&self, source: &Arc<Source>, reader: &Reader<'_>) -> Result<Reply> {
        let reading = self.order.reading;
        let text = self.order.open(reader)?;
        // The same for every byte range of a version, so that `If-Range` can compare it.
        let tag_of_whole = || {
            let mut hasher = XxHash3_64::new();
            reader.identify(&mut hasher);
            hasher.write(reading.charset.map_or("", |charset| charset.name).as_bytes());
            hasher.finish()
        };
        let range =
            |size| self.range.as_ref()?.within(size, &EntityTag(tag_of_whole()).to_string());
        let Rendered { content, media_type, charset, resolved, whole } =
            render::render(reader, &text, &self.order, &range)?;

        let mut reply = Reply {
            sharing: source.sharing,
            ..Reply::new(media_type, Payload::Whole(Default::default()))
        };
        reply.set(reply::TEXT_CHARSET, charset);
        resolved.fragment.iter().for_each(|fragment| reply.set(reply::TEXT_FRAGMENT, fragment));
        resolved.verdict().iter().for_each(|verdict| reply.set(reply::TEXT_INTEGRITY, verdict));
        resolved.ignored.iter().for_each(|error| reply.set(reply::TEXT_ERROR, error.code()));
        resolved.next.iter().for_each(|next| reply.set(reply::TEXT_NEXT, next));
        if let Some((size, part)) = whole {
            reply.tag = Some(tag_of_whole());
            reply.set(header::ACCEPT_RANGES, "bytes");
            match part {
                Some(part) if part.is_empty() => return Ok(unsatisfiable(size)),
                Some(part) => {
                    reply.status = StatusCode::PARTIAL_CONTENT;
                    reply.set(
                        header::CONTENT_RANGE,
                        format_args!("bytes {}-{}/{size}", part.start, part.end - 1),
                    );
                }
                None => {}
            }
        }

        reply.variant = u64::from(self.order.format == Format::Raw);
        reply.payload = if content.is_small() {
            Payload::Whole(content.read(&text, Cursor::default(), usize::MAX)?.0.into())
        } else {
            if reply.tag.is_none() {
                reply.tag = Some(tag_of_stream(&content, reader, reply.seed())?);
            }
            Payload::Streamed(Box::new(Stream {
                app: self.app.clone(),
                source: source.clone(),
                bookmark: text.bookmark(),
                content,
            }))
        };
        Ok(reply)
    }
}

fn tag_of_stream(content: &Content, reader: &Reader<'_>, seed: u64) -> Result<u64> {
    let mut hasher = XxHash3_64::with_seed(seed);
    content.hash_layout(&mut hasher);
    // Samples can miss an edit, so the bytes themselves are hashed if there are not too many.
    if content.stored_len() <= HASHED_WHOLE {
        hash_ranges(reader, content.stored(), &mut hasher)?;
    } else {
        reader.identify(&mut hasher);
    }
    Ok(hasher.finish())
}

fn unsatisfiable(size: u64) -> Reply {
    let message = format!("the text has only {size} bytes; ask for a Range within them");
    let mut reply = problem::reply(&Kind::RangeNotSatisfiable.because(message), None);
    reply.set(header::CONTENT_RANGE, format_args!("bytes */{size}"));
    reply
}
