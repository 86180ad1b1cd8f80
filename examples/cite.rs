//! Makes a link to a passage of a file, or says what has become of one.
//!
//! ```sh
//! cargo run --example cite -- notes.txt L3-L5                 # prints line=2,5;passage=B…
//! cargo run --example cite -- notes.txt 'line=2,5;passage=B…' # after notes.txt has been edited
//! ```

use std::{env, process::ExitCode};

use textslice::{Document, Error, ErrorKind, Fragment, Verdict};

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [path, fragment] = &arguments[..] else {
        eprintln!("usage: cite FILE FRAGMENT");
        return ExitCode::from(2);
    };
    let Err(error) = cite(path, fragment) else { return ExitCode::SUCCESS };
    eprintln!("{error}");
    ExitCode::from(if error.kind() == ErrorKind::TextChanged { 3 } else { 1 })
}

fn cite(path: &str, fragment: &str) -> Result<(), Error> {
    let fragment: Fragment = fragment.parse()?;
    let document = Document::open(path)?;
    let slice = document.follow(&fragment)?;

    let lines = slice.line_range();
    eprintln!("lines {} to {}, {}:\n{}", lines.start + 1, lines.end, slice.verdict(), slice.text());
    if slice.verdict() == Verdict::Verified {
        println!("{fragment}");
    } else {
        println!("{}", document.pin_passage(slice.fragment())?);
    }
    Ok(())
}
