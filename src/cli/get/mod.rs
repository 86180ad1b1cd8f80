//! `textslice get`: one slice to standard output, from any file or URL that the caller can read.

mod arguments;
mod colours;
mod delegate;
mod notes;
mod progress;
mod whole_link;

use std::{
    io::{self, Write},
    process::ExitCode,
    sync::Arc,
};

pub use arguments::Arguments;
use colours::Terminal;
use notes::Notes;
use progress::ProgressLine;
use reqwest::header::HeaderMap;
use rustix::{
    event::{PollFd, PollFlags, poll},
    fs::FileType,
};
use tokio::runtime::{Builder, Runtime};
use url::Url;

use super::{FAILURE, fail};
use crate::{
    config::StartError,
    driver::{Driver, run_blocking},
    error::{Error, Kind},
    follow::{Followed, Watchers},
    link::{BucketPath, Link, Location},
    render::{CHUNK, Cursor, Output, Rendered, Scan, render},
    resolve::{Resolved, Search, SliceRequest, resolve},
    source::{
        Io, Source, local,
        remote::{Policy, Proxy, Remote, Reuse, Settings, bucket::Bucket},
    },
};

const BAD_CALL: u8 = 2;
const CHANGED: u8 = 3;

/// Why `get` failed, which decides its exit status.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Text(#[from] Error),
    #[error(transparent)]
    Settings(#[from] StartError),
    #[error("{0}")]
    System(#[from] io::Error),
}

/// Prints the slice, or else an error, and gives the exit status that `--help` lists.
pub fn run(arguments: &Arguments) -> ExitCode {
    let Err(failure) = get(arguments) else { return ExitCode::SUCCESS };
    let status = match &failure {
        // Whoever reads the output, `head` say, has seen enough.
        Failure::System(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            return ExitCode::SUCCESS;
        }
        Failure::Text(error) => match error.kind {
            Kind::TextChanged => CHANGED,
            Kind::FragmentSyntax
            | Kind::FragmentOrder
            | Kind::FragmentConflict
            | Kind::BadParameter => BAD_CALL,
            _ => FAILURE,
        },
        Failure::Settings(_) => BAD_CALL,
        Failure::System(_) => FAILURE,
    };
    fail(&failure, status)
}

fn get(arguments: &Arguments) -> Result<(), Failure> {
    let link = Link::parse_argument(&arguments.target)?;
    let mut invocation = Invocation::new(arguments, &link)?;
    let start_of_link = match &arguments.link {
        Some(server) => Some(whole_link::start(&link.place, server.as_ref(), arguments)?),
        None => None,
    };
    if arguments.follow {
        exit_when_nobody_reads();
    }
    let spools = arguments.fetch.spool_pool(1)?;
    let notes = match &link.place {
        Location::Path(path) if arguments.follow => {
            let followed = Followed::File(local::follow_anywhere(path, &spools)?);
            with_runtime(|runtime| runtime.block_on(invocation.follow(followed)))
        }
        Location::Path(path) => invocation.print(|io| local::open_anywhere(path, &spools, io)),
        Location::StandardInput if arguments.follow => {
            Err(Kind::BadParameter.because("standard input cannot be followed; name a file").into())
        }
        Location::StandardInput => invocation.print(|io| local::open_standard_input(&spools, io)),
        Location::Url(url) => {
            with_runtime(|runtime| fetch(runtime, arguments, &link, url, None, invocation))
        }
        Location::Object(object) => {
            let url = Bucket::url(&object.key)?;
            with_runtime(|runtime| fetch(runtime, arguments, &link, &url, Some(object), invocation))
        }
    }?;
    let Some(start) = start_of_link else { return Ok(notes.print(arguments.pin.is_some())?) };
    notes.print(false)?;
    let fragment = notes.fragment.ok_or_else(|| {
        Kind::BadParameter.because("a link needs a range; add a fragment such as #L10-L20")
    })?;
    Ok(writeln!(io::stdout(), "{start}{fragment}")?)
}

/// A quiet log leads to no write, so nothing else would show that `head` has left the pipe.
fn exit_when_nobody_reads() {
    let _ = std::thread::Builder::new().spawn(|| {
        let stdout = io::stdout();
        let mut watched = [PollFd::new(&stdout, PollFlags::empty())];
        if poll(&mut watched, None).is_ok() && watched[0].revents().contains(PollFlags::ERR) {
            std::process::exit(0);
        }
    });
}

/// Whether `TERM` says that the terminal knows no escape sequences.
fn is_dumb_terminal() -> bool {
    std::env::var_os("TERM").is_some_and(|name| name == "dumb")
}

/// Whatever is still running afterwards, such as a download, is not waited for.
fn with_runtime(work: impl FnOnce(&Runtime) -> Result<Notes, Failure>) -> Result<Notes, Failure> {
    let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let outcome = work(&runtime);
    runtime.shutdown_background();
    outcome
}

/// Prints the slice of a remote text. `object` says which bucket an `s3` URL is in.
fn fetch(
    runtime: &Runtime,
    arguments: &Arguments,
    link: &Link<Location>,
    url: &Url,
    object: Option<&BucketPath>,
    mut invocation: Invocation,
) -> Result<Notes, Failure> {
    let flags = &arguments.fetch;
    let settings = flags.settings(Policy::unrestricted(), Proxy::FromEnvironment)?;
    let whole_bucket = object.map(|object| BucketPath { key: String::new(), ..object.clone() });
    let bucket =
        whole_bucket.map(|path| flags.bucket(&path, &settings).map(Arc::new)).transpose()?;
    let spools = flags.spool_pool(1)?;
    let remote = |settings| Arc::new(Remote::new(settings, bucket.clone(), spools.clone()));
    let open = |headers| {
        runtime.block_on(remote(Settings { headers, ..settings.clone() }).open(url, Reuse::Fresh))
    };

    let may_delegate = delegate::is_worthwhile(url, arguments, link);
    let mut text = open(if may_delegate { delegate::probe() } else { HeaderMap::new() })?;
    // RFC 9110 §10.2.2: the fragment of a redirect takes the place of that of the URL.
    let mut link = link.clone();
    if let Some(fragment) =
        text.fragment.as_ref().filter(|_| arguments.tail.is_none() && arguments.region.is_none())
    {
        link.fragment = Some(fragment.to_string());
        (invocation.request, invocation.output) = arguments.request(&link)?;
    }
    if let Some(server) = text.sliced_at.clone().filter(|_| may_delegate) {
        let remote = remote(delegate::settings(settings.clone(), arguments));
        match runtime.block_on(delegate::print(
            &remote,
            server,
            arguments,
            &link,
            &mut invocation,
        ))? {
            delegate::Outcome::Printed(notes) => return Ok(notes),
            delegate::Outcome::ServerTooOld => text = open(HeaderMap::new())?,
        }
    }
    if arguments.follow {
        return runtime.block_on(invocation.follow(Followed::Remote(text)));
    }
    invocation.print(|io| text.source(io))
}

/// One run of `get`: what is to be printed, and where.
struct Invocation {
    request: SliceRequest,
    output: Output,
    terminal: Terminal,
    progress_line: Option<ProgressLine>,
    /// Whether only the fragment is wanted, and not the slice.
    is_for_a_link: bool,
}

impl Invocation {
    fn new(arguments: &Arguments, link: &Link<Location>) -> Result<Self, Error> {
        let (request, output) = arguments.request(link)?;
        let prints_lines = output.format.is_text() && !output.is_count;
        let search = request.find.as_ref().filter(|_| prints_lines).map(Search::new).transpose()?;
        let terminal = Terminal::new(search, output.style.has_numbers, arguments.eol);
        Ok(Self {
            request,
            output,
            terminal,
            progress_line: ProgressLine::start(),
            is_for_a_link: arguments.link.is_some(),
        })
    }

    /// `open` is called again if the text is rewritten before anything has been printed.
    fn print(
        &mut self,
        open: impl Fn(&Io) -> Result<Arc<Source>, Error>,
    ) -> Result<Notes, Failure> {
        let progress = self.progress_line.as_ref().map(|line| line.progress.clone());
        let (source, bookmark, notes, rendered) = run_blocking(progress.as_ref(), |io| {
            open(io)?.read(io, |reader| {
                let text = reader.text(self.request.reading)?;
                let resolved = resolve(&text, &self.request)?;
                let rendered = render(reader, &text, &resolved, &self.output)?;
                rendered.content.verify(&text)?;
                let notices = text.notices(rendered.charset, resolved.spans())?;
                let Resolved { fragment, integrity, next, .. } = resolved;
                let notes = Notes { fragment, integrity, next, notices };
                Ok((reader.source.clone(), text.bookmark(), notes, rendered))
            })
        })?;

        if self.is_for_a_link {
            self.progress_line = None;
            return Ok(notes);
        }
        // The progress line would garble output on the terminal, and a pipe may lead there too.
        let is_to_a_file = rustix::fs::fstat(io::stdout())
            .is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode).is_file());
        if !is_to_a_file {
            self.progress_line = None;
        }
        let Rendered { content, mut matches, .. } = rendered;
        let mut next = Some(Cursor::default());
        let mut chunk;
        while let Some(cursor) = next {
            (chunk, next) = run_blocking(progress.as_ref(), |io| {
                source.read_unconfirmed(io, |reader| {
                    content.read(&reader.resume(bookmark.clone()), cursor.clone(), CHUNK)
                })
            })?;
            self.terminal.print(&chunk)?;
        }
        while let Some(rest) = matches {
            (chunk, matches) = run_blocking(progress.as_ref(), |io| rest.next(io))?;
            self.terminal.print(&chunk)?;
        }
        self.progress_line = None;
        self.terminal.flush()?;
        Ok(notes)
    }

    /// It returns only if a limit on matches is reached.
    async fn follow(&mut self, followed: Followed) -> Result<Notes, Failure> {
        self.progress_line = None;
        let (request, watchers) = (&self.request, Watchers::new(Driver::new(1)));
        let scan = Scan::of(request, self.output.style)?;
        let (mut follower, start) =
            watchers.follow(followed, request.reading, &request.selection, scan).await?;
        Notes { notices: start.notices, ..Notes::default() }.print(false)?;
        while let Some(lines) = follower.next().await? {
            self.terminal.print(&lines)?;
            self.terminal.flush()?;
        }
        Ok(Notes::default())
    }
}
