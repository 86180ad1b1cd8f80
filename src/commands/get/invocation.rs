//! One run of `get` on one text: prints its slice, or follows it.

use std::{io, path::Path, sync::Arc};

use parking_lot::Mutex;
use rustix::fs::FileType;
use tokio::runtime::Runtime;

use super::{
    Arguments, Failure, colours::Terminal, folder, notes::Notes, progress::ProgressLine, tail,
};
use crate::{
    commands::note,
    library::{
        error::{Error, Kind, quoted},
        source::{Io, Progress, Reader, Source, SpoolPool, run_blocking},
    },
    server::{
        driver::Driver,
        follow::{FILE_INTERVAL, Followed, Watchers},
        link::{Link, Location},
        local::{self, FollowedFile},
        options::Request,
        render::{Content, Output},
        rotated::LogLinks,
        search::Find,
        select::{Resolved, Selection, SliceRequest},
        tree::{Opener, Tree},
    },
};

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
pub struct Invocation {
    pub request: Request,
    pub terminal: Terminal,
    pub progress_line: Option<ProgressLine>,
    /// Whether only the fragment is wanted, and not the slice.
    pub is_for_a_link: bool,
}

impl Invocation {
    pub fn new(arguments: &Arguments, link: &Link<Location>) -> Result<Self, Error> {
        let request = arguments.request(link)?;
        let Request { slices, output, .. } = &request;
        let search = slices
            .find
            .as_ref()
            .filter(|_| output.prints_lines())
            .map(Find::compile)
            .transpose()?;
        let terminal = Terminal::new(search, output.style.has_numbers, slices.reading.eol);
        Ok(Self {
            request,
            terminal,
            progress_line: ProgressLine::start(),
            is_for_a_link: arguments.link.is_some(),
        })
    }

    /// `open` is called again if the text is rewritten before anything has been printed.
    pub fn print(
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
    pub fn log_links(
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
    pub fn print_followed(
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
    pub fn wait_for_file(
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
    pub async fn follow(&mut self, followed: Followed) -> Result<Notes, Failure> {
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
