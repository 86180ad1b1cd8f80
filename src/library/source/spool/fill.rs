//! Copies a stream into a spool, removing any compression on the way.

use std::{
    hash::Hasher,
    io::{self, Read},
    sync::{
        atomic::Ordering::SeqCst,
        mpsc::{self, Receiver, Sender},
    },
    thread,
};

use twox_hash::XxHash3_64;

use super::{
    End, InputKind, Spool,
    guards::{Counted, StopWhenIdle, Stream, read_within, stop_if_idle},
};
use crate::library::{
    error::{Error, Kind},
    source::{Limit, compression::Inflater},
};

/// A buffer starts small, and grows only while reads fill it. Most downloads are short or slow, and many run at once.
const SMALLEST_BUFFER: usize = 16 * 1024;
const LARGEST_BUFFER: usize = 256 * 1024;
const BUFFERS: usize = 4;
/// Removes one layer of compression, if there is one.
type Layer<R> = Inflater<Counted<R>>;

/// What a spool is filled from.
pub struct Input {
    pub bytes: Stream,
    pub kind: InputKind,
    /// The size of the whole file as stored, if it was announced.
    pub size: Option<u64>,
    /// Whether the bytes were compressed for the transfer, and not stored that way.
    pub is_encoded: bool,
    /// Whether a transfer that is cut off could pass for a whole one.
    pub may_be_cut: bool,
    /// Past this many bytes, before or after inflating, nothing more is copied.
    pub limit: Limit,
}

impl Input {
    /// A local file or a pipe.
    pub fn local(bytes: impl Read + Send + 'static, limit: Limit) -> Self {
        let bytes = Box::new(bytes);
        Self {
            bytes,
            kind: InputKind::File,
            size: None,
            is_encoded: false,
            may_be_cut: false,
            limit,
        }
    }
}

/// Where an input ended, as it is stored at its source.
pub struct InputEnd {
    pub size: u64,
    /// They show later whether the input has only grown.
    pub last_bytes: Vec<u8>,
}

/// The decoders between an input and its spool. A spool keeps them when its input has ended, so that
/// only new bytes have to be read if that grows.
pub struct Filler {
    /// There are two layers, since a compressed file may be gzipped once more in transit.
    text: Layer<Layer<Stream>>,
    hasher: XxHash3_64,
    /// The bytes that the decoders hold while they are kept.
    pub memory: u64,
}

impl Filler {
    pub fn new(limit: &Limit) -> Self {
        let input = Counted::new(Box::new(io::empty()) as Stream, limit);
        let text = Inflater::new(Counted::new(Inflater::new(input), limit));
        Self { text, hasher: XxHash3_64::new(), memory: 0 }
    }

    pub fn input_end(&mut self) -> InputEnd {
        let input = &self.first_layer().input;
        InputEnd { size: input.size, last_bytes: input.last_bytes.clone() }
    }

    /// Whether either layer is removing compression.
    pub fn inflates(&mut self) -> bool {
        self.first_layer().format_name().or(self.text.format_name()).is_some()
    }

    fn first_layer(&mut self) -> &mut Layer<Stream> {
        &mut self.text.input.inner
    }

    /// Fills `spool` to its end or its failure. It blocks, and takes a thread of its own.
    pub fn run(mut self, spool: &Spool, input: Input) {
        let wanted = StopWhenIdle { input: input.bytes, file: spool.file.clone() };
        self.first_layer().input.inner = Box::new(wanted);
        let end = self.copy(spool, &input.limit);
        self.first_layer().input.inner = Box::new(io::empty());
        let damage =
            if input.kind == InputKind::Origin { Kind::OriginFailed } else { Kind::NotText };
        let first = self.first_layer();
        let (is_cut, name) = (input.is_encoded && first.is_unfinished(), first.format_name());
        match end {
            Ok(End::Complete { is_unfinished: true, .. }) if is_cut || input.may_be_cut => {
                let name = name.unwrap_or_default();
                let message = format!("the {name} data was cut off on its way; try again");
                spool.file.fail(Kind::OriginFailed.because(message));
            }
            Ok(end) => {
                if matches!(end, End::Complete { .. }) {
                    *spool.filler.lock() = Some(self.paused(input.is_encoded));
                }
                let _ = spool.end.set(end);
            }
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                spool.file.fail(damage.because(error.to_string()));
            }
            Err(error) => spool.file.fail(error.into()),
        }
        spool.notify_waiters();
    }

    /// Writing costs about as much as inflating zstd does, so another thread does that.
    fn copy(&mut self, spool: &Spool, limit: &Limit) -> io::Result<End> {
        let Self { text, hasher, .. } = self;
        let ((to_write, filled), (to_fill, written)) = (mpsc::channel(), mpsc::channel());
        for _ in 0..BUFFERS {
            let _ = to_fill.send(Vec::new());
        }
        let copied = thread::scope(|scope| {
            let write = || write_all(spool, filled, to_fill, hasher);
            thread::Builder::new().name("spool-writer".into()).spawn_scoped(scope, write)?;
            inflate_all(text, spool, limit, written, to_write)
        });
        let size = spool.file.size().map_err(io::Error::other)?;
        let Err(error) = copied else {
            let is_unfinished = self.first_layer().is_unfinished() || self.text.is_unfinished();
            return Ok(End::Complete { size, hash: self.hasher.finish(), is_unfinished });
        };
        match error.get_ref().and_then(|inner| inner.downcast_ref::<Error>()) {
            Some(ours) if ours.kind == Kind::TooLarge || *ours == limit.error => {
                Ok(End::Limited(ours.clone()))
            }
            _ => Err(error),
        }
    }

    /// Makes it ready for more of the input as that is stored, with no coding for the transfer.
    fn paused(mut self, was_encoded: bool) -> Self {
        let Counted { inner: first, size, last_bytes, .. } = &mut self.text.input;
        if was_encoded && first.format_name().is_some() {
            first.stop_inflating();
            (first.input.size, first.input.last_bytes) = (*size, last_bytes.clone());
        }
        self.memory = first.shrink() + self.text.shrink();
        self
    }
}

/// Fills each empty buffer and hands it on, until the text ends or the writer has left.
fn inflate_all(
    text: &mut Layer<Layer<Stream>>,
    spool: &Spool,
    limit: &Limit,
    empty: Receiver<Vec<u8>>,
    filled: Sender<(Vec<u8>, usize)>,
) -> io::Result<()> {
    let mut room = limit.bytes.saturating_sub(spool.file.size().map_err(io::Error::other)?);
    let mut buffer_size = SMALLEST_BUFFER;
    for mut buffer in empty {
        buffer.resize(buffer_size, 0);
        let length = read_within(text, &mut buffer, room, limit)?;
        if length == 0 {
            break;
        }
        if length == buffer_size {
            buffer_size = LARGEST_BUFFER.min(2 * buffer_size);
        }
        room -= length as u64;
        spool.is_compressed.store(text.input.inner.format_name().is_some(), SeqCst);
        stop_if_idle(&spool.file)?;
        let _ = filled.send((buffer, length));
    }
    Ok(())
}

/// Appends each filled buffer and hands it back. If that fails, so does the spool.
fn write_all(
    spool: &Spool,
    filled: Receiver<(Vec<u8>, usize)>,
    empty: Sender<Vec<u8>>,
    hasher: &mut XxHash3_64,
) {
    for (buffer, length) in filled {
        if let Err(error) = spool.file.append(&buffer[..length]) {
            return spool.file.fail(error);
        }
        spool.notify_waiters();
        hasher.write(&buffer[..length]);
        let _ = empty.send(buffer);
    }
}
