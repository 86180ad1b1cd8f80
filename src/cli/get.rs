//! `textslice get`: one slice to standard output, with the caller's own reach.

use std::{
    ffi::{OsStr, OsString},
    io::{self, Write},
    os::unix::ffi::OsStrExt,
    path::Path,
    process::ExitCode,
    sync::Arc,
};

use clap::{
    Args,
    builder::{PossibleValuesParser, TypedValueParser},
};

use super::{FAILURE, fail, note};
use crate::{
    config::{FetchFlags, StartError},
    error::{Error, Kind},
    render::{self, CHUNK, Cursor, Format, Order, page},
    resolve::{Find, Integrity, Pin, Query, Selection},
    search::{Direction, Needle},
    source::{
        Pace, Source, local,
        remote::{self, Policy, Proxy, Remote},
    },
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
    /// The last N lines, in place of a fragment
    #[arg(long, value_name = "N")]
    tail: Option<u64>,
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
    let (place, fragment) = split(&arguments.target);
    let order = order(arguments, place, fragment)?;
    let space = arguments.fetch.space(1)?;
    let url = place.to_str().filter(|_| is_url(place)).map(remote::parse_url).transpose()?;
    let Some(url) = url else {
        return print(&local::open_anywhere(Path::new(place), &space)?, &order);
    };
    let remote = Remote::new(
        arguments.fetch.settings(Policy::unrestricted(), Proxy::FromEnvironment)?,
        space,
    );
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let source: Result<Arc<Source>, _> = runtime.block_on(remote.open(&url));
    let printed = source.map_err(Failure::from).and_then(|source| print(&source, &order));
    runtime.shutdown_background();
    printed
}

fn is_url(place: &OsStr) -> bool {
    let scheme = place.to_str().and_then(|place| place.split_once("://")).map(|(scheme, _)| scheme);
    scheme.is_some_and(|scheme| {
        !scheme.is_empty() && scheme.bytes().all(|byte| byte.is_ascii_alphabetic())
    })
}

/// A URL's fragment starts at its first `#`. A file's name can hold one too, so there the last counts.
fn split(target: &OsStr) -> (&OsStr, Option<String>) {
    let bytes = target.as_bytes();
    let hash = match is_url(target) {
        true => memchr::memchr(b'#', bytes),
        false => memchr::memrchr(b'#', bytes).filter(|_| !Path::new(target).exists()),
    };
    let Some(hash) = hash else { return (target, None) };
    let fragment = percent_encoding::percent_decode(&bytes[hash + 1..]).decode_utf8_lossy();
    (OsStr::from_bytes(&bytes[..hash]), Some(fragment.into_owned()))
}

fn order(arguments: &Arguments, place: &OsStr, fragment: Option<String>) -> Result<Order, Error> {
    let selection = match (&fragment, arguments.tail) {
        (Some(_), Some(_)) => {
            return Err(Kind::FragmentConflict.because("give a fragment or --tail, not both"));
        }
        (Some(fragment), None) => Selection::Fragment(fragment.parse()?),
        (None, tail) => tail.map_or(Selection::Whole, Selection::Tail),
    };
    let needle =
        arguments.find.clone().map(Needle::Literal).or(arguments.regex.clone().map(Needle::Regex));
    let (ignore_case, limit) = (arguments.icase, arguments.limit.into());
    let find =
        needle.map(|needle| Find { needle, ignore_case, direction: Direction::Forward, limit });
    let name = Path::new(place).file_name().unwrap_or_default().as_bytes();
    let remote = place.to_str().and_then(|place| remote::parse_url(place).ok());
    let place = page::Place { path: page::escape_url(name), remote, ..page::Place::default() };
    Ok(Order {
        reading: Reading { charset: arguments.charset, eol: arguments.eol },
        query: Query { selection, find, pin: arguments.pin, ..Query::default() },
        format: arguments.format.unwrap_or(Format::Plain),
        page: Some(Box::new(page::Options {
            place,
            asked: fragment.unwrap_or_default(),
            ..page::Options::default()
        })),
    })
}

fn print(source: &Source, order: &Order) -> Result<(), Failure> {
    let reader = source.reader(&Pace::Unlimited);
    let text = order.open(&reader)?;
    let rendered = render::render(&reader, &text, order, &|_| None)?;
    let (mut output, mut next) = (io::stdout().lock(), Some(Cursor::default()));
    while let Some(cursor) = next {
        let chunk;
        (chunk, next) = rendered.content.read(&text, cursor, CHUNK)?;
        reader.confirm()?;
        output.write_all(&chunk)?;
    }
    output.flush()?;

    let resolved = &rendered.resolved;
    match (&resolved.fragment, resolved.integrity) {
        (Some(fragment), _) if order.query.pin.is_some() => writeln!(io::stderr(), "{fragment}")?,
        (Some(fragment), Some(Integrity::Moved)) => {
            note(&format_args!("the passage has moved to {fragment}"))
        }
        (_, Some(Integrity::Skipped)) => {
            note(&"none of the fragment's checks applied to this text")
        }
        _ => {}
    }
    resolved
        .next
        .iter()
        .for_each(|next| note(&format_args!("more lines may match; go on from #{next}")));
    Ok(())
}
