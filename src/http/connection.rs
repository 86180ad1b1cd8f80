//! A client's socket: how long the client may stop reading, when it has left, and how it ends.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use rustix::io::Errno;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
    time::{Instant, Sleep, sleep},
};

use super::head_timer::HeadTimer;

/// How many times a blocked write is tried within the write timeout.
const TRIES: u32 = 8;
/// A client that has closed its sending side may have left, or may be waiting, as `nc` does.
/// It is taken to have left once nothing has been sent to it for this long.
const HALF_CLOSED: Duration = Duration::from_millis(500);

/// Closing it is a reset, unless [`Connection::end_cleanly`] has been called. So a response that is
/// cut off, even by the end of the process, never looks complete to an HTTP/1.0 client, which has no
/// other way to know.
pub struct Connection {
    stream: TcpStream,
    head_timer: HeadTimer,
    write_timeout: Duration,
    /// Set while a write is blocked.
    stall: Option<Stall>,
    /// Whether the client has sent something since it was last sent anything.
    awaits_answer: bool,
    /// Runs once a client that awaits its answer has closed its sending side.
    half_closed: Option<Pin<Box<Sleep>>>,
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
            write_timeout,
            stall: None,
            awaits_answer: false,
            half_closed: None,
        }
    }

    /// Lets the kernel deliver what it still holds, and then close the connection as usual.
    pub fn end_cleanly(&self) {
        let _ = rustix::net::sockopt::set_socket_linger(&self.stream, None);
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
            self.awaits_answer = true;
            self.head_timer.note_bytes();
        } else if self.stall.is_some() {
            // It may only be reading slowly. The blocked write wakes this task, one way or the other.
            self.half_closed.get_or_insert_with(|| Box::pin(sleep(HALF_CLOSED)));
            return Poll::Pending;
        } else if self.awaits_answer || self.half_closed.is_some() {
            let timer = self.half_closed.get_or_insert_with(|| Box::pin(sleep(HALF_CLOSED)));
            ready!(timer.as_mut().poll(context));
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
        let written = match Pin::new(&mut self.stream).poll_write_vectored(context, slices) {
            Poll::Ready(written) => written,
            Poll::Pending => ready!(self.poll_stalled_write(context, slices)),
        };
        (self.stall, self.awaits_answer) = (None, false);
        if let Some(timer) = &mut self.half_closed {
            timer.as_mut().reset(Instant::now() + HALF_CLOSED);
        }
        Poll::Ready(written)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
