//! A client's socket: how long the client may stop reading, when it has left, and how it ends.
//!
//! A client may close its sending side after its request, as `nc -N` does, and still gets its answer. But it then
//! looks like a client that has left, so it is dropped if it has to wait for longer than this:
//!
//! | Waiting for | Limit |
//! |---|---|
//! | The start of a connection's first response | 1 min |
//! | The start of a later one, or the next line of `follow=1` or `limit=all` | 0.5 s |

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use hyper::Version;
use parking_lot::Mutex;
use rustix::io::Errno;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
    time::{Instant, Sleep, sleep},
};

use super::{head_timer::HeadTimer, reply::BodyKind};

/// How many times a blocked write is tried within the write timeout.
const TRIES: u32 = 8;
/// How long a client that has closed its sending side is sent nothing, before it is asked whether it is there.
const SILENCE: Duration = Duration::from_millis(500);
/// Whatever a connection is sent first starts with this.
const STATUS_LINE_START: &[u8] = b"HTTP/1.";

/// A connection's latest request.
#[derive(Clone, Copy)]
pub struct Exchange {
    pub version: Version,
    /// Whether the request has a body.
    pub has_content: bool,
    /// `None` until the response's head is ready.
    pub body: Option<BodyKind>,
}

/// Closing it is a reset, unless [`Connection::end_cleanly`] has been called. So a response that is
/// cut off, even by the end of the process, never looks complete to an HTTP/1.0 client, which has no
/// other way to know.
pub struct Connection {
    stream: TcpStream,
    head_timer: HeadTimer,
    /// Whoever answers the requests keeps it up to date. `None` before the first.
    pub latest: Arc<Mutex<Option<Exchange>>>,
    write_timeout: Duration,
    /// Set while a write is blocked.
    stall: Option<Stall>,
    /// Runs once a client that awaits its answer has closed its sending side.
    silence: Option<Pin<Box<Sleep>>>,
    /// Whether any response has begun to be written.
    has_responded: bool,
    /// How many bytes of the first response were sent ahead of it, and have yet to be left out of it.
    sent_ahead: usize,
}

struct Stall {
    next_try: Pin<Box<Sleep>>,
    tries: u32,
}

impl Connection {
    /// A write fails once the client has taken nothing for `write_timeout`.
    pub fn new(stream: TcpStream, head_timer: HeadTimer, write_timeout: Duration) -> Self {
        // Else a small chunk waits 40 ms for the acknowledgement of the one before.
        let _ = stream.set_nodelay(true);
        let _ = stream.set_zero_linger();
        // A follower of a quiet log is sent nothing, so nothing else would show that it has vanished.
        let _ = rustix::net::sockopt::set_socket_keepalive(&stream, true);
        Self {
            stream,
            head_timer,
            latest: Arc::default(),
            write_timeout,
            stall: None,
            silence: None,
            has_responded: false,
            sent_ahead: 0,
        }
    }

    /// Lets the kernel deliver what it still holds, and then close the connection as usual.
    pub fn end_cleanly(&self) {
        let _ = rustix::net::sockopt::set_socket_linger(&self.stream, None);
    }

    /// The socket, once the last response has been written.
    pub fn into_stream(self) -> TcpStream {
        self.stream
    }

    /// Linux reports a socket as writable only once a third of its buffer is free, which can take a slow
    /// reader minutes. It takes bytes as soon as any room is free, so a blocked write is tried all the same.
    fn poll_stalled_write(
        &mut self,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let pause = self.write_timeout / TRIES;
        let stall =
            self.stall.get_or_insert_with(|| Stall { next_try: Box::pin(sleep(pause)), tries: 0 });
        while stall.tries < TRIES {
            ready!(stall.next_try.as_mut().poll(context));
            match rustix::io::writev(&self.stream, slices) {
                Err(Errno::AGAIN | Errno::INTR) => stall.tries += 1,
                written => return Poll::Ready(written.map_err(io::Error::from)),
            }
            stall.next_try.as_mut().reset(Instant::now() + pause);
        }
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    /// hyper drops a response at the end of the input, but the client may have closed only its sending
    /// side, as `nc` does. So the end is held back until the client has its answer, or seems to have left.
    fn poll_end_of_input(&mut self, context: &mut Context<'_>) -> Poll<()> {
        while self.stall.is_some() || self.head_timer.is_answering() {
            let silence = self.silence.get_or_insert_with(|| Box::pin(sleep(SILENCE)));
            ready!(silence.as_mut().poll(context));
            // The pauses double, so that the few bytes which can be sent ahead last for a minute.
            silence.as_mut().reset(Instant::now() + SILENCE * (1 << self.sent_ahead));
            // TCP shows that a client has left only when it is sent something, by a reset. A blocked write is
            // such a thing, and a fixed body's next chunk comes soon, or fails with its origin's timeout.
            let body = self.latest.lock().and_then(|exchange| exchange.body);
            let will_send = self.stall.is_some() || body == Some(BodyKind::Fixed);
            if !will_send && !self.send_a_byte_ahead() {
                break;
            }
        }
        Poll::Ready(())
    }

    /// Sends the next byte of the first response before that is ready. False if the client has reset the
    /// connection, or if the next byte is not known.
    fn send_a_byte_ahead(&mut self) -> bool {
        if self.has_responded {
            return false;
        }
        let Some(&byte) = STATUS_LINE_START.get(self.sent_ahead) else { return false };
        if rustix::io::write(&self.stream, &[byte]) != Ok(1) {
            return false;
        }
        self.sent_ahead += 1;
        true
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.stream).poll_read(context, buffer))?;
        if buffer.filled().len() > before {
            self.head_timer.note_bytes();
        } else {
            ready!(self.poll_end_of_input(context));
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.has_responded = true;
        if self.sent_ahead > 0 {
            let skipped = self.sent_ahead.min(slices.iter().map(|slice| slice.len()).sum());
            self.sent_ahead -= skipped;
            return Poll::Ready(Ok(skipped));
        }
        let written = match Pin::new(&mut self.stream).poll_write_vectored(context, slices) {
            Poll::Ready(written) => written,
            Poll::Pending => ready!(self.poll_stalled_write(context, slices)),
        };
        self.stall = None;
        if let Some(silence) = &mut self.silence {
            silence.as_mut().reset(Instant::now() + SILENCE);
        }
        Poll::Ready(written)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        // hyper reads no further while it holds bytes that followed a request, such as a stray CRLF. So it would
        // never see that the follower of a quiet log has left.
        let body = self.latest.lock().and_then(|exchange| exchange.body);
        if body == Some(BodyKind::Endless)
            && self.head_timer.is_answering()
            && let Poll::Ready(Ok(0) | Err(_)) =
                self.stream.poll_peek(context, &mut ReadBuf::new(&mut [0]))
            && self.poll_end_of_input(context).is_ready()
        {
            return Poll::Ready(Err(io::ErrorKind::BrokenPipe.into()));
        }
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
