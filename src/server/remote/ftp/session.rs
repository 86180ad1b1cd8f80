//! One session with an FTP server, from its greeting to the start of a transfer.

use std::{
    io,
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use percent_encoding::percent_decode_str;
use suppaftp::{
    FtpError, Mode, Status,
    tokio::{AsyncFtpStream, AsyncNoTlsStream, TransferStream},
};
use tokio::{
    io::AsyncReadExt,
    net::TcpStream,
    time::{sleep, timeout},
};
use url::Url;

use super::turns::{Server, Turn};
use crate::{
    library::{
        error::{Error, Kind, Result, quoted},
        text::saturating_usize,
    },
    server::remote::Settings,
};

/// Ports below this are those of other services, and never of a data connection.
const LOWEST_DATA_PORT: u16 = 1024;
/// Between two logins, while the server may still count a session that has been closed.
const FIRST_PAUSE: Duration = Duration::from_millis(5);

pub type Transfer = TransferStream<AsyncNoTlsStream>;

/// A session that is logged in.
pub struct Session {
    pub commands: AsyncFtpStream,
    is_ipv6: bool,
    /// Whether the server has named a port for the data.
    is_passive: Arc<AtomicBool>,
}

impl Session {
    /// Dials `addresses` in turn, and logs in. The turn must be kept for as long as the session or its transfer.
    pub async fn open(
        url: &Url,
        addresses: &[SocketAddr],
        server: &Arc<Server>,
        settings: &Settings,
    ) -> Result<(Self, Turn)> {
        let (user, password) = match url.username() {
            "" => ("anonymous".to_owned(), "textslice@".to_owned()),
            user => (decoded(user)?, decoded(url.password().unwrap_or_default())?),
        };
        let (mut turn, mut pause) = (server.turn().await, FIRST_PAUSE);
        loop {
            let (control, peer) = connect(addresses, settings).await.map_err(|error| {
                failed("could not be reached", FtpError::ConnectionError(error))
            })?;
            match Self::log_in(control, peer, &user, &password).await {
                Ok(session) => {
                    turn.is_used = true;
                    return Ok((session, turn));
                }
                Err(FtpError::UnexpectedResponse(reply))
                    if reply.status == Status::NotAvailable && turn.may_be_one_too_many() =>
                {
                    turn = turn.alone().await;
                    sleep(pause).await;
                    pause *= 2;
                }
                Err(error) => return Err(refused_login(error, &password)),
            }
        }
    }

    async fn log_in(
        mut control: TcpStream,
        peer: SocketAddr,
        user: &str,
        password: &str,
    ) -> Result<Self, FtpError> {
        skip_delay_notices(&mut control).await.map_err(FtpError::ConnectionError)?;
        let is_passive = Arc::new(AtomicBool::new(false));
        let has_named_a_port = is_passive.clone();
        // A server can name any address for the data. Only its port is heeded.
        let commands = AsyncFtpStream::connect_with_stream(control).await?;
        let mut commands = commands.passive_stream_builder(move |named| {
            has_named_a_port.store(true, SeqCst);
            Box::pin(async move {
                if named.port() < LOWEST_DATA_PORT {
                    let cause = format!("it named port {} for the data", named.port());
                    return Err(FtpError::ConnectionError(io::Error::other(cause)));
                }
                TcpStream::connect((peer.ip(), named.port()))
                    .await
                    .map_err(FtpError::ConnectionError)
            })
        });
        commands.login(user, password).await?;
        Ok(Self { commands, is_ipv6: peer.is_ipv6(), is_passive })
    }

    /// Starts to fetch the file at `path` from the byte `offset` on, by `PASV` or else by `EPSV`.
    pub async fn retrieve(mut self, path: &str, offset: u64) -> Result<Transfer> {
        let mut mode = if self.is_ipv6 { Mode::ExtendedPassive } else { Mode::Passive };
        loop {
            self.commands.set_mode(mode);
            // This only notes the offset. RETR sends it.
            let _ = self.commands.resume_transfer(saturating_usize(offset)).await;
            let error = match self.commands.retr_as_stream(path).await {
                Ok(transfer) => return Ok(transfer),
                Err(error) => error,
            };
            let FtpError::UnexpectedResponse(reply) = &error else {
                return Err(failed("did not send the file", error));
            };
            if self.is_passive.load(SeqCst) {
                let is_denied = words_of(&error).to_lowercase().contains("permission");
                let is_missing = reply.status == Status::FileUnavailable && !is_denied;
                let kind = if is_missing { Kind::NotFound } else { Kind::OriginFailed };
                return Err(failed("did not send the file", error).with_kind(kind));
            }
            if mode == Mode::ExtendedPassive {
                return Err(Kind::OriginFailed.because(format!(
                    "the FTP server refused passive mode ({}); turn that on there, since active mode is not used",
                    words_of(&error)
                )));
            }
            mode = Mode::ExtendedPassive;
        }
    }
}

async fn connect(
    addresses: &[SocketAddr],
    settings: &Settings,
) -> io::Result<(TcpStream, SocketAddr)> {
    let mut failure = io::Error::from(io::ErrorKind::TimedOut);
    for &address in addresses {
        match timeout(settings.time_to_connect(addresses), TcpStream::connect(address)).await {
            Ok(Ok(stream)) => return Ok((stream, address)),
            Ok(Err(error)) => failure = error,
            Err(_) => {}
        }
    }
    Err(failure)
}

/// Reads any reply that comes before the greeting, which is a 120: "ready in a moment" (RFC 959 §5.4). The library
/// would take it for the greeting, and a refusal.
async fn skip_delay_notices(control: &mut TcpStream) -> io::Result<()> {
    let mut first = [0];
    while control.peek(&mut first).await? == 1 && first == *b"1" {
        // Its last line starts with the code and a space.
        let mut start = Vec::new();
        loop {
            match control.read_u8().await? {
                b'\n' if start == b"120 " => break,
                b'\n' => start.clear(),
                byte if start.len() < 4 => start.push(byte),
                _ => {}
            }
        }
    }
    Ok(())
}

/// A part of a URL. A control character could end one command and start another.
pub fn decoded(part: &str) -> Result<String> {
    match percent_decode_str(part).decode_utf8() {
        Ok(text) if !text.contains(char::is_control) => Ok(text.into_owned()),
        _ => Err(Kind::BadParameter
            .because("an FTP URL must be UTF-8, with no control characters; check the URL")),
    }
}

fn refused_login(mut error: FtpError, password: &str) -> Error {
    let FtpError::UnexpectedResponse(reply) = &mut error else {
        return failed("did not complete the login", error);
    };
    // The reply may repeat the password.
    if !password.is_empty() {
        reply.body = String::from_utf8_lossy(&reply.body).replace(password, "…").into();
    }
    if reply.status != Status::NotLoggedIn {
        return failed("refused the session", error);
    }
    Kind::OriginFailed.because(format!(
        "the FTP server refused the login ({}); if it wants another user or password, write ftp://USER:PASSWORD@host/path",
        words_of(&error)
    ))
}

/// The error for a step that has gone wrong. `what` completes "the FTP server …".
pub fn failed(what: &str, error: FtpError) -> Error {
    let cause = words_of(&error);
    Kind::OriginFailed
        .because(format!("the FTP server {what} ({cause}); check the URL, or try again"))
}

fn words_of(error: &FtpError) -> String {
    match error {
        // Another kind of service may have answered, whose words are not for the client.
        FtpError::UnexpectedResponse(reply) if reply.status != Status::Unknown => {
            quoted(String::from_utf8_lossy(&reply.body).trim())
        }
        FtpError::ConnectionError(error) => error.to_string(),
        _ => "its reply was not FTP".to_owned(),
    }
}
