//! What a rotation adds to a log's name. `docs/logs.md` lists the usual forms, and who makes them.
//!
//! Each may also end in `.old` or `.backup`, or in the `.tmp` that some programs use while they compress.
//! Uncompressed, `app-1.log` may be another writer's log. So links into `app.log` try it, but a search takes it by
//! itself.

use std::sync::LazyLock;

use regex::bytes::Regex;

use crate::server::link::COMPRESSED_ENDINGS;

/// A number or a date, before the name's extension or after it. A date starts with its year, ends with that, or is a
/// Unix time, and may go on with a time of day and a number.
static SUFFIX: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    let date = r"(?:19|20)\d\d[-_.]?[0-5]\d|\d\d[-_.]\d\d[-_.]20\d\d|1\d{9}";
    let dated = format!(r"(?:{date})(?:[-_.:+T]?\d)*(?:Z|-AM|-PM)?");
    Regex::new(&format!(r"(?s-u)^(.+?)([-_.])(\d{{1,5}}|{dated})(\.[A-Za-z]+)?$"))
});

/// What a file is to the others that have the same lines. A program that compresses reads from an earlier form, and
/// writes a later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Plain,
    Temporary,
    Compressed,
}

/// A file's name, taken apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name {
    /// Without the rotation's additions.
    pub log: Vec<u8>,
    /// The numbers and dates that were added, the last first. `app.log` and `app.log.gz` have none.
    pub suffixes: Vec<String>,
    pub form: Form,
}

impl Name {
    /// Any name can be taken apart. Whether it is that of a log is for the caller to see.
    pub fn of(name: &[u8]) -> Self {
        Self::down_to(name, b"", true)
    }

    /// It stops at the name `stop`, which may have a number or a date of its own, as `Xorg.0.log` has.
    fn down_to(name: &[u8], stop: &[u8], takes_compressed_dashed_numbers: bool) -> Self {
        let (mut log, mut form) = (name, Form::Plain);
        if let Some(rest) = log.strip_suffix(b".tmp") {
            (log, form) = (without_logbacks_clock(rest), Form::Temporary);
        }
        for ending in COMPRESSED_ENDINGS {
            if let Some([rest @ .., b'.']) = log.strip_suffix(ending.as_bytes()) {
                (log, form) = (rest, Form::Compressed);
            }
        }
        // logrotate makes a backup of a log that its writer has created before logrotate could.
        let log = log.strip_suffix(b".old").or(log.strip_suffix(b".backup")).unwrap_or(log);
        let mut name = Self { log: log.to_vec(), suffixes: Vec::new(), form };
        // `worker-2.log` is more often another writer's log than a rotated one, unless it has been compressed.
        let takes_dashed = takes_compressed_dashed_numbers && form == Form::Compressed;
        while name.log != stop
            && let Some((log, suffix)) = split(&name.log, takes_dashed && name.suffixes.is_empty())
        {
            name.log = log;
            name.suffixes.push(suffix);
        }
        name
    }

    /// The same, if it is in the series of `log`. `with_dashed_numbers` takes `app-2.log` for a rotated `app.log`, as
    /// log4j may name one.
    pub fn in_series(name: &[u8], log: &[u8], with_dashed_numbers: bool) -> Option<Self> {
        let mut name =
            name.starts_with(shared_start(log)).then(|| Self::down_to(name, log, true))?;
        if name.log != log && with_dashed_numbers && name.suffixes.is_empty() {
            let (log, suffix) = split(&name.log, true)?;
            name = Self { log, suffixes: vec![suffix], ..name };
        }
        (name.log == log).then_some(name)
    }

    /// Whether `name` is in the series of `log`, and is not like `app-2.log.gz`, which may be another log's.
    pub fn is_surely_in_series(name: &[u8], log: &[u8]) -> bool {
        name.starts_with(shared_start(log)) && Self::down_to(name, log, false).log == log
    }
}

/// What all the names in the series of `log` start with. Each has more after it.
pub fn shared_start(log: &[u8]) -> &[u8] {
    &log[..memchr::memrchr(b'.', log).unwrap_or(log.len().saturating_sub(1))]
}

/// A name without its last suffix, and that suffix.
fn split(name: &[u8], takes_a_dashed_number: bool) -> Option<(Vec<u8>, String)> {
    if !name.windows(2).any(|pair| matches!(pair, [b'-' | b'_' | b'.', b'0'..=b'9'])) {
        return None;
    }
    let parts = SUFFIX.as_ref().ok()?.captures(name)?;
    let (stem, suffix) = (&parts[1], &parts[3]);
    let extension = parts.get(4).map_or(&[][..], |extension| extension.as_bytes());
    if suffix.len() <= 5 && !extension.is_empty() {
        let last_word = stem.rsplit(|byte| b"-_.".contains(byte)).next()?;
        let is_an_address = last_word.iter().all(u8::is_ascii_digit);
        if is_an_address || &parts[2] != b"." && !takes_a_dashed_number {
            return None;
        }
    }
    Some(([stem, extension].concat(), String::from_utf8_lossy(suffix).into_owned()))
}

/// logback puts the nanoseconds of its clock before `.tmp`, with no separator. After a number they cannot be told
/// from it, which does no harm.
fn without_logbacks_clock(name: &[u8]) -> &[u8] {
    let digits = name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let rest = &name[..name.len() - digits];
    if digits >= 9 && rest.last().is_some_and(u8::is_ascii_alphabetic) { rest } else { name }
}
