//! Reads a response that stays open, as it comes.

use std::{
    io::{BufRead, BufReader, Read},
    net::TcpStream,
};

use super::Server;

pub struct Follower {
    stream: BufReader<TcpStream>,
    /// In lower case.
    pub head: String,
    unread: Vec<u8>,
}

impl Follower {
    /// It returns once the head has come, so whatever is written from then on must follow.
    #[track_caller]
    pub fn start(server: &Server, target: &str) -> Self {
        Self::start_with(server, target, &[])
    }

    #[track_caller]
    pub fn start_with(server: &Server, target: &str, headers: &[&str]) -> Self {
        let (mut stream, mut head) =
            (BufReader::new(server.send("GET", target, headers)), String::new());
        while !head.ends_with("\r\n\r\n") {
            assert!(stream.read_line(&mut head).unwrap() > 0);
        }
        assert!(head.starts_with("HTTP/1.1 200"), "{head}");
        Self { stream, head: head.to_lowercase(), unread: Vec::new() }
    }

    /// Fails unless exactly this comes next.
    #[track_caller]
    pub fn gets(&mut self, expected: &str) {
        while self.unread.len() < expected.len() && expected.as_bytes().starts_with(&self.unread) {
            assert_eq!(self.read_chunk(), Some(true), "it ended before {expected:.200}");
        }
        let got: Vec<_> = self.unread.drain(..expected.len().min(self.unread.len())).collect();
        assert!(
            got == expected.as_bytes(),
            "{:.300?} is not {expected:.300?}",
            String::from_utf8_lossy(&got)
        );
    }

    /// All that is left, and whether it ended as a complete body does.
    pub fn rest(mut self) -> (String, bool) {
        loop {
            match self.read_chunk() {
                Some(true) => {}
                end => return (String::from_utf8(self.unread).unwrap(), end.is_some()),
            }
        }
    }

    /// Whether more may come. `None` if the connection is broken.
    fn read_chunk(&mut self) -> Option<bool> {
        let mut line = String::new();
        self.stream.read_line(&mut line).ok()?;
        let mut chunk = vec![0; usize::from_str_radix(line.trim(), 16).ok()? + 2];
        self.stream.read_exact(&mut chunk).ok()?;
        self.unread.extend(&chunk[..chunk.len() - 2]);
        Some(chunk.len() > 2)
    }
}
