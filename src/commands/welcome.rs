//! What `serve` says once it is listening: its address and a link to try, which it can open in a browser.

use std::{
    env, fs,
    io::{self, Read, Write},
    net::SocketAddr,
    os::unix::ffi::OsStrExt,
    path::Path,
    process::{Command, Stdio},
};

use crate::server::{config::Flags, escape::escape_url};

/// No more of a folder's entries are looked at, so that a large one does not slow the start.
const MOST_ENTRIES: usize = 100;

/// Prints to standard output, and with `--open` starts a browser without waiting for it.
pub fn greet(flags: &Flags, address: SocketAddr) {
    let root = format!("http://{address}/");
    let public =
        flags.public_url.as_ref().map(|url| format!(" (public: {url})")).unwrap_or_default();
    let mut greeting = format!("Serving {} at {root}{public}\n", flags.root.display());
    let example = text_to_try(&flags.root).map(|name| format!("{root}{name}?L1-L3"));
    if let Some(link) = &example {
        greeting += &format!("Try {link} in a browser, or with curl\n");
    }
    let _ = io::stdout().write_all(greeting.as_bytes());
    if flags.open {
        let _ = std::thread::Builder::new().spawn(|| open_in_a_browser(&example.unwrap_or(root)));
    }
}

/// The file that is the root, or else the folder's README or its first text, as a part of a URL.
fn text_to_try(root: &Path) -> Option<String> {
    if root.is_file() {
        return Some(escape_url(root.file_name()?.as_bytes()));
    }
    let mut names = Vec::new();
    for entry in fs::read_dir(root).ok()?.flatten().take(MOST_ENTRIES) {
        let is_hidden = entry.file_name().as_bytes().starts_with(b".");
        if !is_hidden && entry.file_type().is_ok_and(|kind| kind.is_file()) {
            names.push(entry.file_name());
        }
    }
    names.sort_by_key(|name| {
        (!name.as_bytes().to_ascii_lowercase().starts_with(b"readme"), name.clone())
    });
    let name = names.iter().find(|name| looks_like_text(&root.join(name)))?;
    Some(escape_url(name.as_bytes()))
}

fn looks_like_text(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = fs::File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start));
    read.is_ok() && start.contains(&b'\n') && !start.contains(&0) && !start.starts_with(b"%PDF")
}

/// It may return only when the browser ends.
fn open_in_a_browser(link: &str) {
    let usual = if cfg!(target_os = "macos") { "open" } else { "xdg-open" };
    let program = env::var_os("BROWSER").filter(|name| !name.is_empty()).unwrap_or(usual.into());
    let status =
        Command::new(&program).arg(link).stdin(Stdio::null()).stdout(Stdio::null()).status();
    if !status.is_ok_and(|status| status.success()) {
        tracing::warn!(
            ?program,
            "cannot open a browser; open the link yourself, or set BROWSER to a program"
        );
    }
}
