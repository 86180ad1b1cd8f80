//! Makes edits in a doc's own bytes, whatever its charset and line endings, and replaces its file.

use std::{
    fs,
    io::{self, Write},
    os::unix::fs::{MetadataExt, fchown},
    path::Path,
};

use super::{
    Doc,
    edits::{self, Edit},
    version::{decode, usual_eol},
};
use crate::library::text::{BytePos, Reading, Target, Text, TextCache, saturating_usize};

/// The doc's bytes after some edits, which must be in order. No other byte changes. The error says why
/// that cannot be done.
pub fn edited_bytes(doc: &Doc, edits: &[Edit]) -> Result<Vec<u8>, String> {
    let (bytes, cache, eol) = (&doc.bytes[..], TextCache::default(), usual_eol(&doc.bytes));
    let text = Text::open(&bytes, &cache, Reading { charset: None, eol }, None)
        .map_err(|error| error.to_string())?;
    let charset = text.charset(BytePos(u64::MAX)).map_err(|error| error.to_string())?.charset.name;
    let (mut counted, mut chars) = (0, 0);
    let mut stored_offset = |offset: usize| {
        chars += doc.text[counted..offset].chars().count() as u64;
        counted = offset;
        text.locate(Target::char(chars))
            .map(|point| saturating_usize(point.byte.0))
            .map_err(|error| error.to_string())
    };
    let (mut edited, mut copied) = (Vec::new(), 0);
    for edit in edits {
        edited.extend(&bytes[copied..stored_offset(edit.at.start)?]);
        edited.extend(encode(&edit.text, charset));
        copied = stored_offset(edit.at.end)?;
    }
    edited.extend(&bytes[copied..]);
    if decode(&edited, eol).ok() != Some(edits::apply(&doc.text, 0..doc.text.len(), edits)) {
        return Err(format!("the new links cannot be written in {charset}; mend them by hand"));
    }
    Ok(edited)
}

/// Encodes a text. If the charset cannot hold it the bytes are wrong, which the caller finds by decoding them.
fn encode(text: &str, charset: &str) -> Vec<u8> {
    match charset {
        "UTF-16LE" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "UTF-16BE" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        "UTF-32LE" => text.chars().flat_map(|char| u32::from(char).to_le_bytes()).collect(),
        "UTF-32BE" => text.chars().flat_map(|char| u32::from(char).to_be_bytes()).collect(),
        _ => match encoding_rs::Encoding::for_label(charset.as_bytes())
            .filter(|_| charset != "US-ASCII")
        {
            Some(encoding) => encoding.encode(text).0.into_owned(),
            None => text.into(),
        },
    }
}

/// Puts `new` in the place of a file in one step, with its permissions. It fails, and changes nothing, if the
/// file no longer holds `old`.
pub fn replace(path: &Path, old: &[u8], new: &[u8]) -> io::Result<()> {
    let metadata = fs::metadata(path)?;
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    file.write_all(new)?;
    // Only root may, and only root needs to, as in a container that mounts a user's checkout.
    let _ = fchown(file.as_file(), Some(metadata.uid()), Some(metadata.gid()));
    file.as_file().set_permissions(metadata.permissions())?;
    file.as_file().sync_all()?;
    if fs::read(path)? != old {
        return Err(io::Error::other("it was changed meanwhile; run check again"));
    }
    file.persist(path).map(drop).map_err(|failure| failure.error)
}
