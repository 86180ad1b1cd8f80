//! The listener: accepts connections up to a cap, and stops gracefully.

use std::{
    io,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use axum::{
    body::{Body, HttpBody},
    extract::Request,
    http::Version,
};
use futures_util::TryFutureExt;
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::{
    io::AsyncWriteExt,
    net::{TcpListener, TcpSocket, TcpStream},
    signal::unix::{Signal, SignalKind, signal},
    sync::{Semaphore, watch},
    time::{sleep, timeout},
};

use super::{
    App, Service,
    access::LARGEST_HEAD,
    connection::{Connection, Exchange},
    head_timer::HeadTimer,
    reply::BodyKind,
};
use crate::server::config::{Flags, StartError};

const SWEEP_EVERY: Duration = Duration::from_millis(500);
/// How long a follower has to take what it was last sent, once the server is stopping.
const FOLLOWER_GRACE_PERIOD: Duration = Duration::from_millis(500);
/// How long a client may go on sending a body that has been refused.
const LINGER: Duration = Duration::from_secs(2);
/// Connections beyond the cap that are being told so. Any more are simply closed.
const MOST_REFUSALS: usize = 256;

/// A listener that is bound, and not yet accepting.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    signals: [Signal; 2],
    flags: Flags,
}

/// An address at which this machine can reach a listener.
pub fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    address
}

impl Server {
    /// Binds `listen`, and takes over SIGTERM and SIGINT. It must be called within a tokio runtime.
    pub fn bind(flags: &Flags) -> Result<Self, StartError> {
        let bind = || {
            let signals = [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?];
            // Once it has a handler, a write past `ulimit -f`, as to the log, fails and does not end the process.
            drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
            let socket =
                if flags.listen.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
            socket.set_reuseaddr(true)?;
            socket.bind(flags.listen)?;
            let listener = socket.listen(4096)?;
            io::Result::Ok(Self {
                address: listener.local_addr()?,
                listener,
                signals,
                flags: flags.clone(),
            })
        };
        bind().map_err(|error| {
            let cure = match error.kind() {
                io::ErrorKind::AddrInUse => {
                    "stop whatever uses the port, or choose another with --listen"
                }
                io::ErrorKind::PermissionDenied => "choose a port above 1023 with --listen",
                _ => "choose an address of this machine with --listen",
            };
            StartError(format!("cannot listen on {}: {error}; {cure}", flags.listen))
        })
    }

    /// Where this machine can reach it, with the port that was chosen if `listen` gave 0.
    pub fn address(&self) -> SocketAddr {
        reachable(self.address)
    }

    /// Serves until a signal comes, then lets the responses that are under way finish.
    pub async fn run(self, app: Arc<App>) {
        let Self { listener, signals: [mut terminate, mut interrupt], flags, .. } = self;
        let mut stop =
            async || tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} };
        tokio::spawn(sweep(app.clone()));
        let service = Arc::new(Service::new(app.clone(), &flags.cors_origin));
        let [slots, refusals] =
            [flags.max_connections, MOST_REFUSALS].map(|count| Arc::new(Semaphore::new(count)));
        // Each connection holds a receiver, so `closed` shows when the last has ended.
        let (stopping, _) = watch::channel(());

        loop {
            let stream = tokio::select! {
                stream = accept(&listener, &app) => stream,
                () = stop() => break,
            };
            let Ok(slot) = slots.clone().try_acquire_owned() else {
                app.metrics.refused_connections.inc();
                if let Ok(slot) = refusals.clone().try_acquire_owned() {
                    tokio::spawn(async move {
                        let _ = timeout(Duration::from_secs(1), refuse(stream)).await;
                        drop(slot);
                    });
                }
                continue;
            };
            let timer = HeadTimer::new(flags.header_timeout(), flags.keep_alive_timeout());
            let connection = Connection::new(stream, timer.clone(), flags.write_timeout);
            let served = serve(connection, timer, service.clone(), stopping.subscribe());
            let open = app.metrics.connections.clone();
            tokio::spawn(async move {
                open.inc();
                served.await;
                open.dec();
                drop(slot);
            });
        }

        drop(listener);
        tracing::info!("stopping");
        app.stopping.send_replace(true);
        stopping.send_replace(());
        tokio::select! {
            () = stopping.closed() => {}
            () = stop() => {}
            () = sleep(flags.shutdown_timeout) => tracing::warn!("responses were still under way at the deadline"),
        }
    }
}

async fn accept(listener: &TcpListener, app: &App) -> TcpStream {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => return stream,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                app.spools.spare_descriptors();
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

/// Answers one connection's requests, each through [`Service::call`].
async fn serve(
    connection: Connection,
    timer: HeadTimer,
    service: Arc<Service>,
    mut stopping: watch::Receiver<()>,
) {
    let mut http = http1::Builder::new();
    http.timer(timer.clone()).max_buf_size(LARGEST_HEAD);
    let latest = connection.latest.clone();
    let service = service_fn(|request: Request<Incoming>| {
        timer.note_request();
        let (latest, timer) = (&latest, &timer);
        let has_content = !request.body().is_end_stream();
        let exchange = Exchange { version: request.version(), has_content, body: None };
        *latest.lock() = Some(exchange);
        service.clone().call(request.map(Body::new)).inspect_ok(move |response| {
            if has_content {
                // Its bytes were not the start of another request.
                timer.note_request();
            }
            *latest.lock() = Some(Exchange { body: Some(BodyKind::of(response)), ..exchange });
        })
    });
    let mut served = http.serve_connection(TokioIo::new(connection), service);
    let outcome = tokio::select! {
        biased;
        outcome = &mut served => outcome,
        _ = stopping.changed() => {
            // hyper would wait for a first request that is only half sent.
            let exchange = *latest.lock();
            if let Some(Exchange { body, .. }) = exchange {
                std::pin::Pin::new(&mut served).graceful_shutdown();
                let patience = if body == Some(BodyKind::Endless) { FOLLOWER_GRACE_PERIOD } else { Duration::MAX };
                let Ok(outcome) = timeout(patience, &mut served).await else { return };
                outcome
            } else {
                Ok(())
            }
        }
    };
    let ends_cleanly = |error: hyper::Error| {
        // A client that has closed its side may or may not have had its answer. In HTTP/1.1 it can
        // tell for itself.
        let can_tell = latest.lock().is_none_or(|exchange| exchange.version != Version::HTTP_10);
        // Likewise for a search that fails. A reset would discard the lines that are still on their way.
        let is_live = latest.lock().is_some_and(|exchange| exchange.body == Some(BodyKind::Live));
        let is_cut_off = error.is_incomplete_message() || error.is_user() && is_live;
        error.is_parse() || error.is_timeout() || is_cut_off && can_tell
    };
    if outcome.err().is_none_or(ends_cleanly) {
        let connection = served.into_parts().io.into_inner();
        connection.end_cleanly();
        if latest.lock().is_some_and(|exchange| exchange.has_content) {
            let _ = timeout(LINGER, linger(connection.into_stream())).await;
        }
    }
}

/// Answers 503 to a connection beyond the cap, without parsing its request.
async fn refuse(mut stream: TcpStream) -> io::Result<()> {
    let body = "the server has too many connections; try again shortly\n";
    let head = "HTTP/1.1 503 Service Unavailable\r\ntext-error: busy\r\nretry-after: 2\r\n\
        content-type: text/plain; charset=utf-8\r\ncache-control: no-store\r\n\
        x-content-type-options: nosniff\r\nconnection: close";
    stream
        .write_all(format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes())
        .await?;
    linger(stream).await
}

/// Closes the sending side, and discards what the client still sends. To close with that unread would reset
/// the connection, and could lose the answer.
async fn linger(mut stream: TcpStream) -> io::Result<()> {
    stream.shutdown().await?;
    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await.map(drop)
}

async fn sweep(app: Arc<App>) {
    loop {
        sleep(SWEEP_EVERY).await;
        let app = app.clone();
        let _ = tokio::task::spawn_blocking(move || app.sweep()).await;
    }
}
