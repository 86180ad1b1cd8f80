//! Every simple setting of `serve`, once: its flag, its default and its help. The flag's name is also its key
//! in the config file, and makes its [variable].

use std::{
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
    time::Duration,
};

use bytesize::ByteSize;
use clap::{Arg, Args, ValueEnum, builder::BoolishValueParser};
use globset::Glob;
use url::Url;

use crate::server::{
    append_only::AppendOnly,
    paths::path_glob,
    remote::{HostPattern, PrivateRule},
    times,
};

#[derive(Args, Clone)]
pub struct Flags {
    /// What to serve, read-only: a folder, `s3://BUCKET/PREFIX`, or one file (a log with its rotated copies)
    #[arg(default_value = ".")]
    pub root: PathBuf,
    /// A TOML file of settings. A flag beats a variable, which beats the file
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The address and port to listen on
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = address)]
    pub listen: SocketAddr,
    /// Open a link to try in the browser
    #[arg(long, value_parser = BoolishValueParser::new())]
    pub open: bool,
    /// The URL at which users reach the server through a proxy, with any path prefix
    #[arg(long, value_name = "URL", value_parser = base_url)]
    pub public_url: Option<Url>,
    /// Answer only to loopback names and that of `--public-url`, as a loopback listener always does
    #[arg(long, value_parser = BoolishValueParser::new())]
    pub check_host: bool,
    /// Texts that are only ever appended to, and so keep their index as they grow (repeatable)
    #[arg(long, value_name = "GLOB", default_value = AppendOnly::DEFAULT, value_parser = globs)]
    pub append_only: Vec<Globs>,
    /// Dot files that may be listed and served, such as `.well-known/**` (repeatable)
    #[arg(long, value_name = "GLOB", value_parser = globs)]
    pub allow_hidden: Vec<Globs>,
    /// The zone of times that name none, in logs and in `during`, such as Europe/Berlin
    #[arg(long, value_name = "ZONE", value_parser = times::zone)]
    pub tz: Option<jiff::tz::TimeZone>,

    /// Require this file's token, as Bearer or as the password of Basic
    #[arg(long, value_name = "FILE", help_heading = "Access")]
    pub token_file: Option<PathBuf>,
    /// Make and open share links with this file's secrets, one a line
    #[arg(long, value_name = "FILE", help_heading = "Access")]
    pub share_key_file: Option<PathBuf>,
    /// Let scripts of this origin, of `https://*.example.org` or of `*` read responses (repeatable)
    #[arg(long, value_name = "ORIGIN", value_delimiter = ',', value_parser = cors_origin, help_heading = "Access")]
    pub cors_origin: Vec<String>,
    /// Let only this origin, `self` or `none` frame the pages (repeatable) [default: any site]
    #[arg(long, value_name = "ORIGIN", value_delimiter = ',', value_parser = frame_ancestor, help_heading = "Access")]
    pub frame_ancestor: Vec<String>,

    /// Refuse every `?url=`
    #[arg(long, value_parser = BoolishValueParser::new(), help_heading = FetchFlags::HEADING)]
    pub no_remote: bool,
    /// Fetch only from hosts like `example.org` or `*.example.org` (repeatable)
    #[arg(long, value_name = "PATTERN", value_delimiter = ',', help_heading = FetchFlags::HEADING)]
    pub allow_host: Vec<HostPattern>,
    /// Fetch from this place although its address is not public (repeatable)
    #[arg(long, value_name = "HOST[:PORT]|CIDR", value_delimiter = ',', help_heading = FetchFlags::HEADING)]
    pub allow_private: Vec<PrivateRule>,
    /// Fetch through this HTTP proxy. `HTTP_PROXY` and its kin are ignored
    #[arg(long, value_name = "URL", help_heading = FetchFlags::HEADING)]
    pub proxy: Option<String>,
    #[command(flatten, next_help_heading = FetchFlags::HEADING)]
    pub fetch: FetchFlags,

    /// Open connections; more get 503
    #[arg(long, value_name = "N", default_value = "2048", value_parser = count, help_heading = "Limits")]
    pub max_connections: usize,
    /// Texts being downloaded or inflated at once; more queue briefly, then get 503
    #[arg(long, value_name = "N", default_value = "32", value_parser = count, help_heading = "Limits")]
    pub max_downloads: usize,
    /// Clients that follow a text at once; more get 503
    #[arg(long, value_name = "N", default_value = "1024", value_parser = count, help_heading = "Limits")]
    pub max_followers: usize,
    /// Long passes (index builds, digests, searches) at once; more queue, then get 503
    #[arg(long, value_name = "N", default_value = "4", value_parser = count, help_heading = "Limits")]
    pub max_passes: usize,
    /// Files that one search of a folder may take in; 0 turns such searches off
    #[arg(long, value_name = "N", default_value = "10000", help_heading = "Limits")]
    pub max_folder_files: usize,
    /// Memory for the indexes of the root's texts, and as much again for fetched ones
    #[arg(long, value_name = "SIZE", default_value = "64MiB", value_parser = size, help_heading = "Limits")]
    pub index_memory: u64,
    /// Time for a client to send a request's headers, and again for a batch [default: 10s]
    #[arg(long, value_name = "DURATION", value_parser = duration, help_heading = "Limits")]
    pub header_timeout: Option<Duration>,
    /// Time for which a connection may sit idle between requests [default: 75s, or --header-timeout if that is set]
    #[arg(long, value_name = "DURATION", value_parser = duration, help_heading = "Limits")]
    pub keep_alive_timeout: Option<Duration>,
    /// Time for which a client may stop reading a response
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = duration, help_heading = "Limits")]
    pub write_timeout: Duration,
    /// Time for responses to finish after SIGTERM or SIGINT
    #[arg(long, value_name = "DURATION", default_value = "8s", value_parser = duration, help_heading = "Limits")]
    pub shutdown_timeout: Duration,

    /// The form of the log, which goes to standard error
    #[arg(long, value_name = "FORMAT", default_value = "text", help_heading = "Logging")]
    pub log_format: LogFormat,
    /// `error`, `warn`, `info` (which has failed requests) or `debug` (which has all)
    #[arg(long, value_name = "LEVEL", default_value = "info", help_heading = "Logging")]
    pub log_level: tracing::Level,
}

/// The settings that `get` has too.
#[derive(Args, Clone)]
pub struct FetchFlags {
    /// How far into a downloaded text, or one in zstd, xz or bzip2, may be read [default: 2GiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_remote_size: Option<u64>,
    /// How far into a gzipped file or object may be read [default: 256GiB, or --max-remote-size if that is set]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_inflated_size: Option<u64>,
    /// Time for which an origin may make no progress
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = duration)]
    pub remote_timeout: Duration,
    /// Time for a whole download
    #[arg(long, value_name = "DURATION", default_value = "15m", value_parser = duration)]
    pub remote_deadline: Duration,
    /// Trust the certificate authorities in this PEM file, beside the system's
    #[arg(long, value_name = "FILE")]
    pub ca_file: Option<PathBuf>,
    /// With no keys for a bucket, ask this cloud machine's metadata service for its own
    #[arg(long, value_parser = BoolishValueParser::new())]
    pub instance_credentials: bool,
    /// Where downloaded texts, and those in zstd, xz or bzip2, are kept [default: the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    pub spool_dir: Option<PathBuf>,
    /// Disk space for all of those together
    #[arg(long, value_name = "SIZE", default_value = "8GiB", value_parser = size)]
    pub spool_size: u64,
    /// Where the indexes of large gzipped texts are saved [default: systemd's `CACHE_DIRECTORY`, or ~/.cache/textslice]
    #[arg(long, value_name = "DIR")]
    pub cache_dir: Option<PathBuf>,
    /// Disk space for all of those together; 0 saves nothing
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = size_or_zero)]
    pub cache_size: u64,
}

impl FetchFlags {
    /// What they stand under in the help. The flags of `get` under it have variables too.
    pub const HEADING: &str = "Fetching";
}

/// The environment variable of a setting: `--max-passes` has `TEXTSLICE_MAX_PASSES`.
pub fn variable(flag: &Arg) -> String {
    format!("TEXTSLICE_{}", flag.get_id().as_str().to_uppercase())
}

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// The globs of one comma-separated list.
#[derive(Clone)]
pub struct Globs(pub Vec<Glob>);

/// The error says what to write instead.
type Parsed<T> = Result<T, &'static str>;

fn address(text: &str) -> Parsed<SocketAddr> {
    let addresses = text.to_socket_addrs().ok();
    let preferred = addresses.and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    preferred.ok_or("write an address and a port, such as 127.0.0.1:8080 or [::]:8080")
}

/// Parses an `http` or `https` URL.
pub fn http_url(text: &str) -> Parsed<Url> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or("write a URL that starts with http:// or https://")
}

/// Parses an `http` or `https` URL with no user name, query or fragment, and makes it end in a slash.
pub fn base_url(text: &str) -> Parsed<Url> {
    let url = http_url(&format!("{}/", text.trim_end_matches('/')))?;
    let is_bare = url.query().is_none() && url.fragment().is_none() && url.username().is_empty();
    if is_bare { Ok(url) } else { Err("leave out the credentials, the query and the fragment") }
}

/// Parses a scheme, a host and any port, as in `https://example.org:8443`.
pub fn origin(text: &str) -> Parsed<url::Origin> {
    let url = base_url(text)?;
    if url.path() == "/" {
        Ok(url.origin())
    } else {
        Err("write only the scheme, the host and any port")
    }
}

fn cors_origin(text: &str) -> Parsed<String> {
    if text == "*" { Ok(text.to_owned()) } else { Ok(origin(text)?.ascii_serialization()) }
}

fn frame_ancestor(text: &str) -> Parsed<String> {
    match text.trim_matches('\'') {
        keyword @ ("self" | "none") => Ok(format!("'{keyword}'")),
        _ if text.contains([';', '\'']) => Err("write an origin, such as https://*.example.org"),
        _ => cors_origin(text),
    }
}

/// A comma inside braces, as in `*.{log,out}`, belongs to its glob.
fn globs(text: &str) -> Result<Globs, String> {
    let mut depth = 0;
    let is_separator = |char| {
        depth += i32::from(char == '{') - i32::from(char == '}');
        char == ',' && depth == 0
    };
    let mut globs = Vec::new();
    for pattern in text.split(is_separator).map(str::trim).filter(|pattern| !pattern.is_empty()) {
        let glob = path_glob(pattern);
        globs.push(glob.map_err(|error| {
            format!("{}; write a glob, such as *.log or logs/**", error.kind())
        })?);
    }
    Ok(Globs(globs))
}

fn size(text: &str) -> Parsed<u64> {
    let size = text.parse::<ByteSize>().ok().map(|size| size.0).filter(|&size| size > 0);
    size.ok_or("write a size above zero, such as 512MiB or 2GiB")
}

fn size_or_zero(text: &str) -> Parsed<u64> {
    text.parse::<ByteSize>().map(|size| size.0).or(Err("write a size, such as 512MiB, or 0"))
}

fn duration(text: &str) -> Parsed<Duration> {
    // A bare number is seconds. Timers cannot be set for ever, so a year stands in for longer.
    let duration =
        text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text));
    let duration = duration.ok().filter(|duration| !duration.is_zero());
    let year = Duration::from_secs(365 * 24 * 3600);
    duration
        .map(|duration| duration.min(year))
        .ok_or("write a time above zero, such as 500ms, 30s or 5m")
}

fn count(text: &str) -> Parsed<usize> {
    text.parse()
        .ok()
        .filter(|count| (1..=1 << 24).contains(count))
        .ok_or("write a whole number from 1 to 16777216")
}
