//! What is known of a log's times. The server works it out, and it is kept here since it grows, is dropped and is saved
//! with the line positions that it refers to.

use std::sync::Arc;

use super::Index;
use crate::library::record::{Reader, Writer};

/// One for each form in which the times are read. Clients choose those, so they are capped.
const MOST_TIME_INDEXES: usize = 3;

/// The least and the greatest time of some entries in a row, in whole seconds.
#[derive(Clone, Copy)]
pub struct TimeBlock {
    /// The position of its first line, which starts an entry. It ends where the next block starts.
    pub line: u64,
    /// On the clock that wrote them.
    pub written: [i64; 2],
    /// Without the offsets of those that name a zone.
    pub utc: [i64; 2],
    /// Whether any names a zone, and whether any does not.
    pub has_zones: bool,
    pub lacks_zones: bool,
}

/// The blocks of one version of a text.
pub struct TimeIndex {
    /// The form that was asked for, or nothing.
    pub format: String,
    /// The form and the place that were found.
    pub layout: u64,
    /// The version's size in bytes, and the position of its last line.
    pub size: u64,
    pub last_line: u64,
    pub blocks: Vec<TimeBlock>,
}

impl Index {
    /// The one that was kept for this form. It may be of a shorter or a longer version.
    pub fn time_index(&self, format: &str) -> Option<Arc<TimeIndex>> {
        self.times.lock().iter().find(|index| index.format == format).cloned()
    }

    /// It takes the place of that of a shorter version.
    pub fn keep_time_index(&self, new: Arc<TimeIndex>) {
        let mut kept = self.times.lock();
        kept.retain(|index| index.format != new.format || index.size > new.size);
        if kept.iter().all(|index| index.format != new.format) {
            kept.push(new);
        }
        if kept.len() > MOST_TIME_INDEXES {
            kept.remove(0);
        }
    }

    /// The bytes of the text that its times are known for, added up, and the bytes that those take.
    pub(super) fn timed_bytes_and_memory(&self) -> (u64, usize) {
        let kept = self.times.lock();
        (
            kept.iter().map(|index| index.size).sum(),
            kept.iter().map(|index| size_of_val(&index.blocks[..])).sum(),
        )
    }

    pub(super) fn write_times(&self, out: &mut Writer) {
        let kept = self.times.lock().clone();
        out.numbers([kept.len() as u64]);
        for index in kept {
            out.name(&index.format);
            out.numbers([index.layout, index.size, index.last_line]);
            let mut blocks = Writer::default();
            for TimeBlock { line, written, utc, has_zones, lacks_zones } in &index.blocks {
                blocks.numbers([*line, u64::from(*has_zones) | u64::from(*lacks_zones) << 1]);
                blocks.numbers([written[0], written[1], utc[0], utc[1]].map(i64::cast_unsigned));
            }
            out.bulk(&blocks.fields);
        }
    }

    /// Keeps what [`Index::write_times`] wrote. `None` if the fields are others.
    pub(super) fn read_times(&self, fields: &mut Reader<'_>) -> Option<()> {
        let [count] = fields.numbers()?;
        for _ in 0..count {
            let (format, [layout, size, last_line]) =
                (fields.name()?.to_owned(), fields.numbers()?);
            let (bytes, mut blocks) = (fields.bulk()?, Vec::new());
            let mut saved = Reader { fields: &bytes, bulk: &mut std::io::empty() };
            while let Some([line, zones, times @ ..]) = saved.numbers::<6>() {
                let [first, last, first_in_utc, last_in_utc] = times.map(u64::cast_signed);
                let (written, utc) = ([first, last], [first_in_utc, last_in_utc]);
                blocks.push(TimeBlock {
                    line,
                    written,
                    utc,
                    has_zones: zones & 1 != 0,
                    lacks_zones: zones & 2 != 0,
                });
            }
            self.keep_time_index(Arc::new(TimeIndex { format, layout, size, last_line, blocks }));
        }
        Some(())
    }
}
