//! One interface to the decoders of the formats' libraries.

use std::io;

use zstd::stream::raw::{DParameter, Operation};

use super::{
    ResumePoint, Step,
    format::{Format, LARGEST_WINDOW, WINDOW_LOG},
    gzip::Gzip,
};
use crate::library::error::Kind;

/// Decodes one stream: a gzip member, a zstd frame, or an xz or bzip2 stream.
pub enum Decoder {
    Gzip(Box<Gzip>),
    Zstd(zstd::stream::raw::Decoder<'static>),
    Xz(liblzma::stream::Stream),
    Bzip2(bzip2::Decompress),
}

/// The bytes that a decoder has read and written since its start.
struct Totals {
    read: u64,
    written: u64,
}

impl Decoder {
    pub fn new(format: Format) -> io::Result<Self> {
        Ok(match format {
            Format::Gzip => Self::Gzip(Box::new(Gzip::new())),
            Format::Zstd => {
                let mut decoder = zstd::stream::raw::Decoder::new()?;
                decoder.set_parameter(DParameter::WindowLogMax(WINDOW_LOG))?;
                Self::Zstd(decoder)
            }
            Format::Xz => {
                let window_and_state = LARGEST_WINDOW + 1024 * 1024;
                Self::Xz(liblzma::stream::Stream::new_stream_decoder(window_and_state, 0)?)
            }
            Format::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
        })
    }

    /// The rest of a gzip member. It fails if `window` is damaged.
    pub fn resume(point: ResumePoint, window: &[u8]) -> io::Result<Self> {
        Ok(Self::Gzip(Box::new(Gzip::resume(point, window).map_err(io::Error::other)?)))
    }

    pub fn format(&self) -> Format {
        match self {
            Self::Gzip(_) => Format::Gzip,
            Self::Zstd(_) => Format::Zstd,
            Self::Xz(_) => Format::Xz,
            Self::Bzip2(_) => Format::Bzip2,
        }
    }

    /// Decodes as much as `input` and `output` allow. A step that does nothing asks for more input.
    /// Damage is an error of the kind `InvalidData`, with a line for the user.
    ///
    /// While calls in a row have `wants_point`, one of their steps may have a [`ResumePoint`].
    pub fn decode(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        wants_point: bool,
    ) -> io::Result<Step> {
        let (format, before) = (self.format(), self.totals());
        let damaged = |cause: &dyn std::fmt::Display| {
            let name = format.name();
            // A frame need not say that it has a dictionary.
            let or = if format == Format::Zstd {
                ", or unpack it with zstd -d -D if it needs a dictionary"
            } else {
                ""
            };
            let message =
                format!("the {name} data is damaged ({cause}); get a whole copy of the file{or}");
            io::Error::new(io::ErrorKind::InvalidData, message)
        };
        let has_ended = match self {
            Self::Gzip(decoder) => {
                return decoder.decode(input, output, wants_point).map_err(|cause| damaged(&cause));
            }
            Self::Zstd(decoder) => {
                return match decoder.run_on_buffers(input, output) {
                    Ok(status) => Ok(Step {
                        read: status.bytes_read,
                        written: status.bytes_written,
                        has_ended: status.remaining == 0,
                        point: None,
                    }),
                    // The library gives its errors only as text.
                    Err(error) if error.to_string().contains("too much memory") => {
                        Err(oversized_window(format))
                    }
                    Err(error) if error.to_string().contains("Dictionary") => Err(io::Error::new(
                        io::ErrorKind::InvalidData,
                        "the zstd data was compressed with a dictionary, which cannot be given here; \
                         unpack it with zstd -d -D DICTIONARY",
                    )),
                    Err(error) => Err(damaged(&error)),
                };
            }
            Self::Xz(decoder) => match decoder.process(input, output, liblzma::stream::Action::Run)
            {
                Ok(status) => status == liblzma::stream::Status::StreamEnd,
                Err(liblzma::stream::Error::MemLimit) => return Err(oversized_window(format)),
                Err(error) => return Err(damaged(&error)),
            },
            Self::Bzip2(decoder) => {
                let status = decoder.decompress(input, output);
                status.map_err(|error| damaged(&error))? == bzip2::Status::StreamEnd
            }
        };
        let after = self.totals();
        let read = usize::try_from(after.read - before.read).unwrap_or_default();
        let written = usize::try_from(after.written - before.written).unwrap_or_default();
        Ok(Step { read, written, has_ended, point: None })
    }

    /// Zero for the decoders that report each step by themselves.
    fn totals(&self) -> Totals {
        match self {
            Self::Gzip(_) | Self::Zstd(_) => Totals { read: 0, written: 0 },
            Self::Xz(decoder) => Totals { read: decoder.total_in(), written: decoder.total_out() },
            Self::Bzip2(decoder) => {
                Totals { read: decoder.total_in(), written: decoder.total_out() }
            }
        }
    }
}

fn oversized_window(format: Format) -> io::Error {
    io::Error::other(Kind::TooLarge.because(format!(
        "the {} data needs a window of more than {} MiB; compress it with a smaller one",
        format.name(),
        LARGEST_WINDOW >> 20
    )))
}
