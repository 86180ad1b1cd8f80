//! `textslice health`: asks the configured server whether it is up.

use std::{
    io::{self, Read, Write},
    net::{SocketAddr, TcpStream},
    time::Duration,
};

use crate::server::{config::StartError, http::reachable};

const TIMEOUT: Duration = Duration::from_secs(3);

/// Succeeds if the server that listens on this address answers `/-/health` with 200.
pub fn run(listen: SocketAddr) -> Result<(), StartError> {
    let address = reachable(listen);
    match status_line(address) {
        Ok(line) if line.ends_with(b" 200") => Ok(()),
        Ok(line) => Err(StartError(format!(
            "{address} answered {}; see the server's log",
            line.escape_ascii()
        ))),
        Err(error) => Err(StartError(format!(
            "no answer from {address}: {error}; check that the server runs there"
        ))),
    }
}

fn status_line(address: SocketAddr) -> io::Result<[u8; 12]> {
    let mut stream = TcpStream::connect_timeout(&address, TIMEOUT)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.write_all(
        format!("GET /-/health HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\r\n")
            .as_bytes(),
    )?;
    let mut line = [0; 12];
    stream.read_exact(&mut line)?;
    Ok(line)
}
