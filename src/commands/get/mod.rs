//! `textslice get`: one slice to standard output, from any file or URL that the caller can read.

mod arguments;
mod colours;
mod delegate;
mod flags;
mod folder;
mod notes;
mod progress;
mod tail;
mod whole_link;

use std::{
    io::{self, Write},
    path::Path,
    process::ExitCode,
    sync::Arc,
};

pub use arguments::Arguments;
use colours::Terminal;
pub use flags::disambiguated;
use notes::Notes;
use parking_lot::Mutex;
use progress::ProgressLine;
use reqwest::header::HeaderMap;
use rustix::{
    event::{PollFd, PollFlags, poll},
    fs::FileType,
};
use tokio::runtime::{Builder, Runtime};
use url::Url;

use super::{FAILURE, fail, note};
use crate::{
    library::{
        error::{Error, Kind, quoted},
        source::{Io, Progress, Reader, Source, SpoolPool, file, run_blocking},
    },
    server::{
        append_only::AppendOnly,
        config::StartError,
        driver::Driver,
        follow::{FILE_INTERVAL, Followed, Watchers},
        link::{BucketPath, Link, Location},
        local::{self, FollowedFile},
        options::{
            Request,
            declared::{PIN, REGION, TAIL},
        },
        remote::{Remote, Reuse, Settings, bucket::Bucket},
        render::{Content, Output},
        rotated::LogLinks,
        search::Find,
        select::{ItemOutcome, Resolved, Selection, SliceRequest},
        tree::{Opener, Tree},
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
    #[error("{failed} of the batch's {all} items failed; each result says why")]
    Items { failed: usize, all: usize },
    #[error("some files could not be searched, so lines may be missing")]
    Skipped,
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
            Kind::TextChanged | Kind::QuoteNotFound => CHANGED,
            Kind::FragmentSyntax
            | Kind::FragmentOrder
            | Kind::FragmentConflict
            | Kind::BadParameter => BAD_CALL,
            _ => FAILURE,
        },
        Failure::Items { .. } => CHANGED,
        Failure::Settings(_) => BAD_CALL,
        Failure::Skipped | Failure::System(_) => FAILURE,
    };
    fail(&failure, status)
}

fn get(arguments: &Arguments) -> Result<(), Failure> {
    let link = Link::parse_argument(&arguments.target)?;
    if let Some(search) = arguments.folder_search(&link)? {
        return with_runtime(|runtime| {
            runtime.block_on(folder::search(arguments, &link.place, search))
        });
    }
    let mut invocation = Invocation::new(arguments, &link)?;
    let start_of_link = match &arguments.link {
        Some(server) => Some(whole_link::start(
            &link.place,
            server.as_ref(),
            invocation.request.slices.reading,
        )?),
        None => None,
    };
    let follows = invocation.request.follows;
    if follows {
        exit_when_nobody_reads();
    }
    let mut flags = arguments.fetch.clone();
    if matches!(link.place, Location::StandardInput) {
        flags.cache_size = 0;
    }
    let spools = flags.spool_pool(1)?;
    let notes = match &link.place {
        Location::Path(path) if follows => {
            let file = invocation.wait_for_file(path, &spools)?;
            // Following meets any error again, and knows which to wait out.
            let _ = run_blocking(None, |io| {
                file.source(io)?.read(io, |reader| {
                    tail::skip_to(
                        reader,
                        &invocation.request.slices,
                        &invocation.request.output,
                        true,
                    )
                })
            });
            with_runtime(|runtime| runtime.block_on(invocation.follow(Followed::File(file))))
        }
        Location::Path(path) => {
            let (path, is_append_only) = (path.clone(), AppendOnly::default().matches(path));
            let open = move |io: &Io| file::open_anywhere(&path, is_append_only, &spools, io);
            match invocation.log_links(arguments, &link.place)? {
                Some(links) => with_runtime(|runtime| {
                    invocation.print_followed(runtime, links, Arc::new(open))
                }),
                None => invocation.print(open),
            }
        }
        Location::StandardInput if follows => {
            Err(Kind::BadParameter.because("standard input cannot be followed; name a file").into())
        }
        Location::StandardInput => invocation.print(|io| file::open_standard_input(&spools, io)),
        Location::Url(url) => {
            with_runtime(|runtime| fetch(runtime, arguments, &link, url, None, invocation))
        }
        Location::Object(object) => {
            let url = Bucket::url(&object.key)?;
            with_runtime(|runtime| fetch(runtime, arguments, &link, &url, Some(object), invocation))
        }
    }?;
    let Some(start) = start_of_link else {
        notes.print(arguments.flags.has(PIN.name))?;
        let failed = notes.items.iter().filter_map(ItemOutcome::error).count();
        return if failed > 0 {
            Err(Failure::Items { failed, all: notes.items.len() })
        } else {
            Ok(())
        };
    };
    notes.print(false)?;
    let fragment = notes.fragment.ok_or_else(|| {
        Kind::BadParameter
            .because("a link needs a range; add a fragment such as #L10-L20, or --quote")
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
fn with_runtime<T>(work: impl FnOnce(&Runtime) -> Result<T, Failure>) -> Result<T, Failure> {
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
    let (flags, settings) = (&arguments.fetch, arguments.settings()?);
    let whole_bucket = object.map(|object| BucketPath { key: String::new(), ..object.clone() });
    let bucket =
        whole_bucket.map(|path| flags.bucket(&path, &settings).map(Arc::new)).transpose()?;
    let spools = flags.spool_pool(1)?;
    let remote = |settings| Arc::new(Remote::new(settings, bucket.clone(), spools.clone()));
    let open = |headers| {
        runtime.block_on(remote(Settings { headers, ..settings.clone() }).open(url, Reuse::Fresh))
    };

    if url.path().ends_with('/')
        && url.query().is_none()
        && invocation.request.slices.find.is_some()
    {
        note(
            &"this searches the page at that URL; for the files of a textslice server's folder, add ?find=… to it",
        );
    }
    let may_delegate = delegate::is_worthwhile(url, &arguments.flags.query, &invocation.request);
    let opened = open(if may_delegate { delegate::probe() } else { HeaderMap::new() });
    if let Some(links) = invocation.log_links(arguments, &link.place)? {
        let open = move |io: &Io| opened.as_ref().map_err(Clone::clone)?.source(io);
        return invocation.print_followed(runtime, links, Arc::new(open));
    }
    let mut text = match opened {
        Err(error)
            if may_delegate && delegate::may_be_answered(&error, url, &invocation.request) =>
        {
            let (remote, query) = (remote(settings.clone()), arguments.query(link));
            let printed = delegate::print(&remote, url.clone(), &query, &mut invocation, true);
            return runtime.block_on(printed)?.ok_or(error.into());
        }
        opened => opened?,
    };
    // RFC 9110 §10.2.2: the fragment of a redirect takes the place of that of the URL.
    let mut link = link.clone();
    let has_own_selection = arguments.flags.has(TAIL.name)
        || arguments.flags.has(REGION.name)
        || arguments.batch.is_some();
    if let Some(fragment) = text.fragment.as_ref().filter(|_| !has_own_selection) {
        link.fragment = Some(fragment.to_string());
        invocation.request = arguments.request(&link)?;
    }
    if let Some(server) = text.sliced_at.clone().filter(|_| may_delegate) {
        let remote = remote(delegate::settings(settings.clone(), &invocation.request));
        let query = arguments.query(&link);
        match runtime.block_on(delegate::print(&remote, server, &query, &mut invocation, false))? {
            Some(notes) => return Ok(notes),
            None => text = open(HeaderMap::new())?,
        }
    }
    if invocation.request.follows {
        return runtime.block_on(invocation.follow(Followed::Remote(text)));
    }
    invocation.print(|io| text.source(io))
}

/// The body for one version of a text, and what is to be said of it.
fn render(
    reader: &Reader<'_>,
    slices: &SliceRequest,
    output: &Output,
) -> Result<(Content, Notes), Error> {
    let renderer = tail::renderer(reader, slices, output)?;
    let rendered = renderer.render()?;
    rendered.content.pipeline.verify(&renderer.text)?;
    let notices = renderer.notices(&rendered)?;
    let Resolved { fragment, integrity, next, items, path, .. } = renderer.resolved;
    let items = items.unwrap_or_default();
    Ok((rendered.content, Notes { fragment, integrity, next, notices, items, path }))
}

/// One run of `get`: what is to be printed, and where.
struct Invocation {
    request: Request,
    terminal: Terminal,
    progress_line: Option<ProgressLine>,
    /// Whether only the fragment is wanted, and not the slice.
    is_for_a_link: bool,
}

impl Invocation {
    fn new(arguments: &Arguments, link: &Link<Location>) -> Result<Self, Error> {
        let request = arguments.request(link)?;
        let Request { slices, output, .. } = &request;
        let prints_lines = output.format.is_text() && !output.is_count;
        let search =
            slices.find.as_ref().filter(|_| prints_lines).map(Find::compile).transpose()?;
        let terminal = Terminal::new(search, output.style.has_numbers, slices.reading.eol);
        Ok(Self {
            request,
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
        let Request { slices, output, .. } = &self.request;
        let body = run_blocking(self.progress().as_ref(), |io| {
            open(io)?.read(io, |reader| render(reader, slices, output))
        })?;
        self.print_body(body)
    }

    /// The passage links of the request, if it has any into a log on disk or in a bucket, and the tree that holds that.
    fn log_links(
        &self,
        arguments: &Arguments,
        place: &Location,
    ) -> Result<Option<(LogLinks, Tree)>, Failure> {
        if !LogLinks::are_in(&self.request.slices) {
            return Ok(None);
        }
        let Some((tree, path)) = folder::around_a_file(arguments, place, self.progress())? else {
            return Ok(None);
        };
        Ok(LogLinks::of(&tree, &path, &self.request.slices).map(|links| (links, tree)))
    }

    /// As [`Invocation::print`], from whichever of a log's files has the passage.
    fn print_followed(
        &mut self,
        runtime: &Runtime,
        (links, tree): (LogLinks, Tree),
        named: Opener,
    ) -> Result<Notes, Failure> {
        let output = self.request.output.clone();
        let answer =
            move |reader: &Reader<'_>, slices: &SliceRequest| render(reader, slices, &output);
        let body = runtime.block_on(links.follow(&tree, named, answer))?;
        self.print_body(body)
    }

    fn progress(&self) -> Option<Arc<Mutex<Progress>>> {
        self.progress_line.as_ref().map(|line| line.progress.clone())
    }

    fn print_body(&mut self, (content, notes): (Content, Notes)) -> Result<Notes, Failure> {
        let progress = self.progress();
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
        let mut rest = Some(content);
        while let Some(content) = rest {
            let chunk;
            (chunk, rest) = run_blocking(progress.as_ref(), |io| content.next(io))?;
            self.terminal.print(&chunk)?;
        }
        self.progress_line = None;
        self.terminal.flush()?;
        Ok(notes)
    }

    /// Opens a file that is to be followed, as soon as there is one. All the lines of one that comes later are new,
    /// so they are all printed.
    fn wait_for_file(
        &mut self,
        path: &Path,
        spools: &Arc<SpoolPool>,
    ) -> Result<FollowedFile, Error> {
        let mut has_waited = false;
        loop {
            match local::follow_anywhere(path, spools) {
                Err(error) if error.kind == Kind::NotFound && !path.as_os_str().is_empty() => {}
                opened => return opened,
            }
            if !std::mem::replace(&mut has_waited, true) {
                note(&format_args!(
                    "{} is not there; waiting for it",
                    quoted(&path.to_string_lossy())
                ));
            }
            if let Selection::Tail(lines) = &mut self.request.slices.selection {
                *lines = u64::MAX;
            }
            std::thread::sleep(FILE_INTERVAL);
        }
    }

    /// It returns only if a limit on matches is reached.
    async fn follow(&mut self, followed: Followed) -> Result<Notes, Failure> {
        self.progress_line = None;
        let watchers = Watchers::new(Driver::new(1));
        let (mut follower, start) =
            watchers.follow(followed, &self.request.slices, self.request.output.style).await?;
        Notes { notices: start.notices, ..Notes::default() }.print(false)?;
        while let Some(lines) = follower.next().await? {
            self.terminal.print(&lines)?;
            self.terminal.flush()?;
        }
        Ok(Notes::default())
    }
}
