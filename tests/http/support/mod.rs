//! The server under test, a bare HTTP client and mock origins.

mod client;
mod file_host;
mod follower;
mod ftp;
mod origin;
mod repository;
mod server;

use std::{
    io::Write,
    time::{Duration, Instant},
};

pub use client::Reply;
pub use file_host::{FileHost, Manner};
pub use follower::Follower;
pub use ftp::FtpServer;
pub use origin::{Origin, head, response, stall};
pub use repository::*;
pub use server::{Server, binary};

/// For a test that needs a body to be large on the wire, or its tag to be strong.
pub const UNCOMPRESSED: &str = "Accept-Encoding: identity";
pub const THREE: &str = "one\ntwo\nthree\n";
pub const THREE_MD5: &str = "deed54b823522e0525693b090363f9df";

/// `line 1` and so on, numbered as an editor would.
pub fn lines(numbers: std::ops::RangeInclusive<usize>) -> String {
    numbers.map(|number| format!("line {number}\n")).collect()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn zstd(text: &str) -> Vec<u8> {
    zstd::encode_all(text.as_bytes(), 1).unwrap()
}

pub fn utf16le(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

pub fn escaped(text: &str) -> String {
    percent_encoding::utf8_percent_encode(text, percent_encoding::NON_ALPHANUMERIC).to_string()
}

/// Waits for something that must come about, however slow the machine. `holds` looks at how things
/// stand: it is never a second try at something that has failed.
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(30), "never happened: {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}
