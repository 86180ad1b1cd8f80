//! `textslice serve`: sets up the process, and runs the server in it.

use std::{ffi::OsStr, io};

use clap::Args;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::runtime::Builder;
use tracing_subscriber::{filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

use super::welcome;
use crate::server::{
    config::{File, Flags, LogFormat, StartError, variable},
    http::{App, Server},
};

/// Serves until a signal comes. It fails only before the first connection is accepted.
pub fn run(flags: &Flags, file: &File) -> Result<(), StartError> {
    start_logging(flags);
    warn_of_unknown_variables();
    // The usual soft limit of 1,024 descriptors is below the cap on connections.
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });

    let app = App::new(flags, file)?;
    warn_of_served_secrets(flags);
    // On one core, the scheduler that shares work between threads is only overhead.
    let is_alone = std::thread::available_parallelism().is_ok_and(|cores| cores.get() == 1);
    let runtime =
        if is_alone { Builder::new_current_thread() } else { Builder::new_multi_thread() }
            .enable_all()
            .build()
            .map_err(|error| {
                StartError(format!("cannot start threads: {error}; raise the process's limits"))
            })?;
    let served = runtime.block_on(async {
        let server = Server::bind(flags)?;
        if !flags.listen.ip().to_canonical().is_loopback() && flags.token_file.is_none() {
            tracing::warn!(
                "listening beyond loopback with no token: anyone who can reach this port can read \
                 every file under the root; set --token-file if that is not meant"
            );
        }
        welcome::greet(flags, server.address());
        server.run(app.clone()).await;
        Ok(())
    });
    runtime.shutdown_background();
    app.save_indexes();
    served
}

/// An unknown `TEXTSLICE_` variable is no error, since Kubernetes sets some of its own for a
/// service of this name.
fn warn_of_unknown_variables() {
    let flags = Flags::augment_args(clap::Command::new(""));
    for (name, _) in std::env::vars_os() {
        let is_known = flags.get_arguments().any(|arg| name == *variable(arg));
        if !is_known && name.as_encoded_bytes().starts_with(b"TEXTSLICE_") {
            tracing::warn!(?name, "this variable is not a setting; see textslice serve --help");
        }
    }
}

fn warn_of_served_secrets(flags: &Flags) {
    let is_hidden = |name: &OsStr| name.as_encoded_bytes().starts_with(b".");
    let secrets =
        [("share-key-file", &flags.share_key_file), ("cache-dir", &flags.fetch.cache_dir())];
    for (setting, path) in secrets {
        // The cache's folder may not have been made yet.
        if let Some(path) = path
            && let Ok(path) = path.canonicalize().or_else(|_| std::path::absolute(path))
            && let Ok(root) = flags.root.canonicalize()
            && path.strip_prefix(root).is_ok_and(|inside| !inside.iter().any(is_hidden))
        {
            tracing::warn!(
                "{setting} is under the root, so it is served like any text; move it out"
            );
        }
    }
}

fn start_logging(flags: &Flags) {
    // Only our own events, since libraries log whole URLs.
    let ours = tracing_subscriber::registry()
        .with(Targets::new().with_target("textslice", flags.log_level));
    let layer = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    match flags.log_format {
        LogFormat::Text => ours.with(layer).init(),
        LogFormat::Json => ours.with(layer.json().flatten_event(true)).init(),
    }
}
