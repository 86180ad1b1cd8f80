//! `textslice get`: one slice to standard output, from any file or URL that the caller can read.

use std::{
    ffi::OsString,
    io::{self, Write},
    os::unix::ffi::OsStrExt,
    process::ExitCode,
    sync::Arc,
};

use clap::{
    Args,
    builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser},
};

use super::{FAILURE, fail, note};
use crate::{
    config::{FetchFlags, StartError},
    driver::run_blocking,
    error::{Error, Kind},
    fragment::Fragment,
    link::{Link, Location},
    render::{CHUNK, Cursor, Format, Output, page, render},
    resolve::{Find, Integrity, OnEdited, Pin, Resolved, Selection, SliceRequest, resolve},
    search::{Direction, Needle},
    source::{
        Io, Source, local,
        remote::{Policy, Proxy, Remote},
    },
    syntax::Language,
    text::{Charset, Eol, Reading},
};

const BAD_CALL: u8 = 2;
const CHANGED: u8 = 3;

#[derive(Args)]
pub struct Arguments {
    /// Such as `notes.txt#line=10,20` or `/dev/stdin#L3`
    #[arg(value_name = "FILE-OR-URL#FRAGMENT")]
    target: OsString,
    /// [default: text, or raw with no fragment]
    #[arg(long, value_parser = named(Format::NAMES))]
    format: Option<Format>,
    /// Read the text in this charset
    #[arg(long, value_parser = Charset::named)]
    charset: Option<Charset>,
    /// Which line endings count: all five, or only LF and CRLF
    #[arg(long, value_parser = named(Eol::NAMES), default_value = "any")]
    eol: Eol,
    /// Also print the fragment with this kind of check, to standard error
    #[arg(long, value_parser = named(Pin::NAMES))]
    pin: Option<Pin>,
    /// What an edited passage leads to: exit status 3, or its present text [default: fail, or show for a page]
    #[arg(long, value_parser = named(OnEdited::NAMES))]
    edited: Option<OnEdited>,
    /// The last N lines, in place of a fragment
    #[arg(long, value_name = "N")]
    tail: Option<u64>,
    /// The lines between the markers of this name, such as `ANCHOR: NAME`, in place of a fragment
    #[arg(long, value_name = "NAME")]
    region: Option<String>,
    /// Remove the indentation that the lines share
    #[arg(long)]
    dedent: bool,
    /// Colour a page as this language or file extension, or `none` [default: by the name or first line]
    #[arg(long, value_name = "NAME", value_parser = Language::named)]
    lang: Option<Language>,
    /// Whether a page wraps long lines [default: 1, but 0 for code in an embed]
    #[arg(long, value_name = "0|1", num_args = 0..=1, default_missing_value = "1", hide_possible_values = true, value_parser = BoolishValueParser::new())]
    wrap: Option<bool>,
    /// Only the lines that hold this text
    #[arg(long, value_name = "TEXT", group = "needle")]
    find: Option<String>,
    /// Only the lines that match this regular expression
    #[arg(long, value_name = "RE", group = "needle")]
    regex: Option<String>,
    /// Ignore case in a search
    #[arg(long, requires = "needle")]
    icase: bool,
    /// The most lines that a search gives
    #[arg(long, value_name = "N", default_value = "100", value_parser = clap::value_parser!(u16).range(1..=1000))]
    limit: u16,
    #[command(flatten, next_help_heading = "Fetching")]
    fetch: FetchFlags,
}

fn named<T: Copy + Send + Sync + 'static>(
    names: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names.iter().map(|entry| entry.0)).try_map(move |name| {
        names.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or("unknown")
    })
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Text(#[from] Error),
    #[error(transparent)]
    Settings(#[from] StartError),
    #[error("{0}")]
    System(#[from] io::Error),
}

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
    let (request, output) = (request(arguments, &link)?, output(arguments, &link)?);
    let spools = arguments.fetch.spool_pool(1)?;
    let url = match &link.place {
        Location::Path(path) => {
            return print(|io| local::open_anywhere(path, &spools, io), &request, &output);
        }
        Location::Url(url) => url,
    };
    let settings = arguments.fetch.settings(Policy::unrestricted(), Proxy::FromEnvironment)?;
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let source = runtime.block_on(Remote::new(settings, spools).open(url));
    let printed = print(|_| source.clone(), &request, &output);
    runtime.shutdown_background();
    printed
}

fn request(arguments: &Arguments, link: &Link<Location>) -> Result<SliceRequest, Error> {
    let needle =
        arguments.find.clone().map(Needle::Literal).or(arguments.regex.clone().map(Needle::Regex));
    let (ignore_case, limit) = (arguments.icase, arguments.limit.into());
    let request = SliceRequest {
        reading: Reading { charset: arguments.charset, eol: arguments.eol },
        selection: Selection::new(
            link.fragment.as_deref(),
            arguments.tail,
            arguments.region.as_deref(),
        )?,
        find: needle.map(|needle| Find {
            needle,
            ignore_case,
            direction: Direction::Forward,
            limit,
        }),
        on_edited: arguments
            .edited
            .unwrap_or(arguments.format.unwrap_or(Format::Plain).on_edited()),
        pin: arguments.pin,
        ..SliceRequest::default()
    };
    request.check_fragment().map(|()| request)
}

fn output(arguments: &Arguments, link: &Link<Location>) -> Result<Output, Error> {
    let place = match &link.place {
        Location::Path(path) => {
            let path = page::escape_url(path.file_name().unwrap_or_default().as_bytes());
            page::Place { path, ..page::Place::default() }
        }
        Location::Url(url) => page::Place { remote: Some(url.clone()), ..page::Place::default() },
    };
    let asked = link.fragment.clone().unwrap_or_default();
    let (language, wrap) = (arguments.lang, arguments.wrap);
    let page = page::Options { place, asked, language, wrap, ..page::Options::default() };
    let output = Output::new(arguments.format.unwrap_or(Format::Plain), arguments.dedent)?;
    Ok(Output { page: Some(Box::new(page)), ..output })
}

/// `open` is called again if the file is rewritten before anything has been printed.
fn print(
    open: impl Fn(&Io) -> Result<Arc<Source>, Error>,
    request: &SliceRequest,
    output: &Output,
) -> Result<(), Failure> {
    let (source, bookmark, resolved, content) = run_blocking(|io| {
        open(io)?.read(io, |reader| {
            let text = reader.text(request.reading)?;
            let resolved = resolve(&text, request)?;
            let content = render(reader, &text, &resolved, output)?.content;
            content.verify(&text)?;
            Ok((reader.source.clone(), text.bookmark(), resolved, content))
        })
    })?;

    let (mut stdout, mut next) = (io::stdout().lock(), Some(Cursor::default()));
    while let Some(cursor) = next {
        let chunk;
        (chunk, next) = run_blocking(|io| {
            source.read_unconfirmed(io, |reader| {
                content.read(&reader.resume(bookmark.clone()), cursor.clone(), CHUNK)
            })
        })?;
        stdout.write_all(&chunk)?;
    }
    stdout.flush()?;
    Ok(print_notes(&resolved, request)?)
}

/// What the server would say in headers.
fn print_notes(resolved: &Resolved, request: &SliceRequest) -> io::Result<()> {
    if let Some(fragment) = &resolved.fragment {
        let places = Fragment::plain(fragment.parts.iter().map(|part| part.selector));
        match resolved.integrity {
            Some(Integrity::Edited) => {
                note(&format_args!("the passage has been edited, and its place is now {places}"))
            }
            _ if request.pin.is_some() => {}
            Some(Integrity::Moved) => note(&format_args!("the passage has moved to {places}")),
            Some(Integrity::Skipped) => {
                note(&"not every range had a check that applied to this text")
            }
            _ => {}
        }
        if request.pin.is_some() {
            writeln!(io::stderr(), "{fragment}")?;
        }
    }
    if let Some(next) = &resolved.next {
        note(&format_args!("more lines may match; go on from #{next}"));
    }
    Ok(())
}
