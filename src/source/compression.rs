//! Recognises compressed bytes, and inflates them. No other module knows any format.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

const GZIP_MAGIC: &[u8] = b"\x1F\x8B\x08";
/// How many of a stream's first bytes [`is_compressed`] needs.
pub const MAGIC_LENGTH: usize = GZIP_MAGIC.len();
/// A `.gz` file may be gzipped once more in transit.
const MOST_LAYERS: usize = 2;
const BUFFER: usize = 64 * 1024;

pub type Stream<'a> = Box<dyn Read + 'a>;

/// Whether a stream that starts with these bytes is in a format that [`inflate`] removes.
pub fn is_compressed(start: &[u8]) -> bool {
    start.starts_with(GZIP_MAGIC)
}

/// `input` with any compression removed. `guard` wraps the input and each decoder's output, to
/// limit them: compressed data can be endless, and yet inflate to nothing.
///
/// Damaged data makes a read fail with an error that [`describe_damage`] explains.
pub fn inflate<'a>(
    input: Stream<'a>,
    guard: impl Fn(Stream<'a>) -> Stream<'a>,
) -> io::Result<Stream<'a>> {
    let mut stream = guard(input);
    for _ in 0..MOST_LAYERS {
        let mut start = Vec::new();
        stream.by_ref().take(MAGIC_LENGTH as u64).read_to_end(&mut start)?;
        let is_compressed = is_compressed(&start);
        stream = Box::new(io::Cursor::new(start).chain(stream));
        if is_compressed {
            let decoder = GzDecoder::new(BufReader::with_capacity(BUFFER, stream));
            stream = guard(Box::new(Members(Some(decoder))));
        }
    }
    Ok(stream)
}

/// A decoder's error as a line for the user.
pub fn describe_damage(error: &io::Error) -> String {
    format!("the gzip data is damaged or cut off ({error}); get a whole copy of the file")
}

/// Inflates one gzip member after another. Like gzip itself, it allows padding with NULs.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut member) = self.0.take() {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                self.0 = Some(member);
                return Ok(length);
            }
            let mut rest = member.into_inner();
            loop {
                let padding = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count();
                if padding == 0 {
                    break;
                }
                rest.consume(padding);
            }
            if !rest.fill_buf()?.is_empty() {
                self.0 = Some(GzDecoder::new(rest));
            }
        }
        Ok(0)
    }
}
