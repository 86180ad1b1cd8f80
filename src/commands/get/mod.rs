//! `textslice get`: one slice to standard output, from any file or URL that the caller can read.

mod arguments;
mod colours;
mod delegate;
mod flags;
mod folder;
mod invocation;
mod notes;
mod progress;
mod tail;
mod whole_link;

use std::{
    io::{self, Write},
    process::ExitCode,
    sync::Arc,
};

pub use arguments::Arguments;
pub use flags::disambiguated;
use invocation::Invocation;
use notes::Notes;
use reqwest::header::HeaderMap;
use rustix::event::{PollFd, PollFlags, poll};
use tokio::runtime::{Builder, Runtime};
use url::Url;

use super::{FAILURE, fail, note};
use crate::{
    library::{
        error::{Error, Kind},
        source::{Io, SpoolPool, file, run_blocking},
    },
    server::{
        append_only::AppendOnly,
        config::StartError,
        follow::Followed,
        link::{BucketPath, Link, Location},
        options::declared::{PIN, REGION, TAIL},
        remote::{Remote, Reuse, Settings, TEXT_FRAGMENT, bucket::Bucket},
        select::ItemOutcome,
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
            with_runtime(|runtime| fetch(runtime, arguments, &link, url, None, &spools, invocation))
        }
        Location::Object(object) => {
            let url = Bucket::url(&object.key)?;
            with_runtime(|runtime| {
                fetch(runtime, arguments, &link, &url, Some(object), &spools, invocation)
            })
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
    spools: &Arc<SpoolPool>,
    mut invocation: Invocation,
) -> Result<Notes, Failure> {
    let (flags, settings) = (&arguments.fetch, arguments.settings()?);
    let whole_bucket = object.map(|object| BucketPath { key: String::new(), ..object.clone() });
    let bucket =
        whole_bucket.map(|path| flags.bucket(&path, &settings).map(Arc::new)).transpose()?;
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
    let notes = invocation.print(|io| text.source(io))?;
    // A link such as `?line=1,3;passage=…` has been resolved by its server.
    let is_printed_as_sent = arguments.query(&link).is_empty() && arguments.batch.is_none();
    let headers = text.headers();
    let has_notes = is_printed_as_sent && headers.contains_key(TEXT_FRAGMENT);
    Ok(if has_notes { Notes::of_a_server(&headers) } else { notes })
}
