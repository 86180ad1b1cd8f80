//! Orders of events that matter, and that the model test would seldom hit.

use std::{fs, io::Write, sync::Arc};

use super::cached::CachedFile;
use crate::library::{
    error::{Error, Result},
    source::{Io, IoMode, Source, SpoolPool},
    text::{Charset, Reading, Target},
};

struct Log {
    file: tempfile::NamedTempFile,
    cache: CachedFile,
}

impl Log {
    fn new(text: &str) -> Self {
        let log =
            Self { file: tempfile::NamedTempFile::new().unwrap(), cache: CachedFile::default() };
        log.append(text);
        log
    }

    fn append(&self, text: &str) {
        self.file.as_file().write_all(text.as_bytes()).unwrap();
    }

    fn open(&self) -> Arc<Source> {
        let (spools, io) = (SpoolPool::with_defaults(), Io::new(IoMode::Blocking));
        let opened = self.cache.open(self.file.reopen().unwrap(), true, &spools, &io);
        Arc::new(Source::new(opened.unwrap().store))
    }
}

fn line(reader: &crate::library::source::Reader<'_>, number: u64) -> Result<String> {
    let text = reader.text(Reading { charset: Some(Charset::UTF_8), ..Reading::default() })?;
    text.decode(text.span(Target::line(number), Target::line(number + 1))?)
}

#[test]
fn what_one_version_counted_after_a_rewrite_is_not_confirmed_for_another() {
    let lines = |range: std::ops::Range<u32>, word| {
        range.map(move |number| format!("{word} {number:05}\n"))
    };
    let old: String = lines(0..2000, "old").collect();
    let (log, io) = (Log::new(&old), Io::new(IoMode::Blocking));
    let shorter = log.open();
    log.append("x\n");
    let longer = log.open();
    assert_eq!(longer.read(&io, |reader| line(reader, 700)).unwrap(), "old 00700\n");

    let mut new: Vec<u8> =
        lines(0..1200, "old").chain(lines(1200..1900, "new")).collect::<String>().into();
    new[5000..5010].fill(b'\n');
    fs::write(log.file.path(), new).unwrap();
    assert_eq!(shorter.read_unconfirmed(&io, |reader| line(reader, 1250)).unwrap(), "new 01250\n");
    assert_eq!(longer.read(&io, |reader| line(reader, 1240)), Err(Error::changed()));
}

#[test]
fn a_log_that_has_stopped_growing_needs_confirming_only_once() {
    let log = Log::new(&"first\n".repeat(200));
    log.open().read(&Io::new(IoMode::Blocking), |reader| line(reader, 199)).unwrap();
    log.append(&"second\n".repeat(200));
    let source = log.open();
    source.read(&Io::new(IoMode::Blocking), |reader| line(reader, 399)).unwrap();
    assert_eq!(source.read(&Io::new(IoMode::NonBlocking), |_| Ok(())), Ok(()));
}

#[test]
fn a_fault_of_our_own_is_internal_and_drops_the_index() {
    let (log, io) = (Log::new(&"first\n".repeat(200)), Io::new(IoMode::Blocking));
    let counted = || {
        log.open().read(&io, |reader| Ok(reader.text(Reading::default())?.counted_bytes())).unwrap()
    };
    let fault = log.open().read(&io, |reader| {
        let text = reader.text(Reading::default())?;
        let inverted = crate::library::text::Span { start: text.end()?, end: text.start() };
        assert_eq!(counted(), 1200);
        text.decode(inverted)
    });
    assert_eq!((fault.unwrap_err().code(), counted()), ("internal", 0));
}
