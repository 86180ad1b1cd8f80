//! An index as a file.
//!
//! The file has a head's length and checksum, in eight bytes each, then the head, its bulk, and the windows. The head
//! has the length and checksum of all that follows it. Whatever is amiss, the file counts as missing.

use std::{
    hash::Hasher,
    io::{self, Read, Seek},
    sync::Arc,
};

use twox_hash::XxHash3_64;

use super::{
    IndexFolder,
    table::{Entry, Table, Window},
};
use crate::library::{
    error::Result,
    record::{Reader, Writer},
    source::{Io, Store, change::BLOCK, compression::ResumePoint},
    text::{TextCache, saturating_usize},
};

/// It goes into each file's name and checksum, so that no other release's file is read. Raise the number with any
/// change to this format, to the counting of characters and lines, to the detection of charsets, or to the reading of times.
const FORMAT: &str = concat!("textslice ", env!("CARGO_PKG_VERSION"), ", gzip index 2");
/// In bytes: the head's length and checksum.
const LEAD: usize = 16;

/// All that is saved.
pub struct Record {
    pub input_size: u64,
    pub stamps: Vec<u64>,
    pub table: Table,
    /// With a line index for each charset and `eol` in which the text has been counted.
    pub cache: TextCache,
}

/// The name of the file for this input, wherever that is and whatever it is called. It comes from the size and both
/// ends, of which the last has gzip's checksum. Other inputs can have the same.
pub fn key(input: &dyn Store, io: &Io) -> Result<u64> {
    let size = input.size().available();
    let mut hasher = XxHash3_64::with_seed(checksum(&size.to_le_bytes()));
    input.hash_bytes(0..size.min(BLOCK), &mut hasher, io)?;
    input.hash_bytes(size.saturating_sub(BLOCK)..size, &mut hasher, io)?;
    Ok(hasher.finish())
}

fn checksum(bytes: &[u8]) -> u64 {
    XxHash3_64::oneshot_with_seed(XxHash3_64::oneshot(FORMAT.as_bytes()), bytes)
}

/// Saves a record, if the folder will take it.
pub fn write(Record { input_size, stamps, table, cache }: &Record, folder: &IndexFolder, key: u64) {
    let mut head = Writer::default();
    let end = table.end.map_or(0, |end| 1 + u64::from(end.is_unfinished));
    let windows: u64 = table.points.iter().map(|entry| entry.window.length()).sum();
    head.numbers([*input_size, table.size, end, table.points.len() as u64, windows]);
    for Entry { offset, point, window } in &table.points {
        let ResumePoint { input, pending, bits, head: block, crc, size } = *point;
        head.numbers([*offset, input, pending, bits.into(), block.into(), crc.into(), size]);
        head.numbers([window.length(), window.checksum()]);
    }
    head.list(stamps);
    head.list(&table.checksums);
    cache.write_indexes(&mut head);

    let mut lead = Writer::default();
    lead.numbers([head.fields.len() as u64, checksum(&head.fields)]);
    folder.write(key, (LEAD + head.fields.len() + head.bulk.len()) as u64 + windows, |file| {
        for part in [lead.fields, head.fields, head.bulk] {
            file.write_all(&part)?;
        }
        for entry in &table.points {
            file.write_all(&entry.window.bytes().ok_or(io::ErrorKind::InvalidData)?)?;
        }
        Ok(())
    });
}

/// The record that was saved under `key`. Its windows stay in the file.
pub fn read((folder, key): (&IndexFolder, u64)) -> Option<Record> {
    let (file, mut lead) = (Arc::new(folder.open(key)?), [0; LEAD]);
    let (mut rest, file_size) = (&*file, file.metadata().ok()?.len());
    rest.read_exact(&mut lead).ok()?;
    let [length, expected] = Reader { fields: &lead, bulk: &mut rest }.numbers()?;
    let mut head = vec![0; saturating_usize(length.min(file_size))];
    rest.read_exact(&mut head).ok().filter(|()| checksum(&head) == expected)?;

    let mut fields = Reader { fields: &head, bulk: &mut rest };
    let [input_size, size, end, point_count, windows] = fields.numbers()?;
    let (mut points, windows_start) = (Vec::new(), file_size.checked_sub(windows)?);
    let mut at = windows_start;
    for _ in 0..point_count {
        let [offset, input, pending, bits, head, crc, size, length, checksum] = fields.numbers()?;
        let (bits, head, crc) =
            (bits.try_into().ok()?, head.try_into().ok()?, crc.try_into().ok()?);
        let window = Window::Saved { file: file.clone(), offset: at, length, checksum };
        let point = ResumePoint { input, pending, bits, head, crc, size };
        points.push(Entry { offset, point, window });
        at = at.checked_add(length)?;
    }
    let stamps = fields.list()?;
    let mut table = Table { size, end: None, points, held_bytes: 0, checksums: fields.list()? };
    if end > 0 {
        table.finish(end == 2);
    }
    let cache = TextCache::sparse().with_indexes(&mut fields)?;
    (rest.stream_position().ok()? == windows_start).then_some(Record {
        input_size,
        stamps,
        table,
        cache,
    })
}
