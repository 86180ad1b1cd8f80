//! Prints the byte, character and line positions of many fragments in standard input. Each has a
//! thread, and all share one index.
//!
//! ```sh
//! cargo run --example positions -- L3-L5 char=2,11 'line=0,1;length=5' < README.md
//! ```

use std::{
    env,
    error::Error,
    io::{self, Read},
    thread,
};

use textslice::Document;

fn main() -> Result<(), Box<dyn Error>> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    let document = &Document::from_bytes(bytes)?;

    thread::scope(|scope| {
        for fragment in env::args().skip(1) {
            scope.spawn(move || match describe(document, &fragment) {
                Ok(positions) => println!("{fragment}: {positions}"),
                Err(error) => println!("{fragment}: {}: {error}", error.code()),
            });
        }
    });
    Ok(())
}

fn describe(document: &Document, fragment: &str) -> Result<String, textslice::Error> {
    let slice = document.resolve(&fragment.parse()?)?;
    let (bytes, chars, lines) = (slice.byte_range(), slice.char_range(), slice.line_range());
    Ok(format!("bytes {bytes:?}, characters {chars:?}, lines {lines:?}"))
}
