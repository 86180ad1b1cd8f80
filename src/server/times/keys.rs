//! Finds the value of a key in a line of JSON or logfmt. Keys within a string or a nested object are passed over.

/// The keys that hold an entry's own time. A saved index names them by their positions.
pub const KEYS: [&str; 24] = [
    "@timestamp",
    "time",
    "ts",
    "timestamp",
    "t",
    "@t",
    "T",
    "Time",
    "Timestamp",
    "TimeStamp",
    "timeMillis",
    "@time",
    "__REALTIME_TIMESTAMP",
    "requestReceivedTimestamp",
    "asctime",
    "time_iso8601",
    "time_local",
    "StartUTC",
    "eventTime",
    "event_time",
    "log_time",
    "datetime",
    "date",
    "start_time",
];
/// The keys from this position on are also used for other times, so any earlier one outranks them.
pub const FIRST_WEAK_KEY: usize = 14;

/// Each key of the object that `line` starts with, and the rest of the line from its value on, without an opening quote.
pub fn of_json(line: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let (mut at, mut depth) = (0, 0);
    let line = if line.starts_with(b"{") { line } else { &[] };
    std::iter::from_fn(move || {
        loop {
            at += 1;
            match line.get(at - 1)? {
                b'{' | b'[' => depth += 1,
                b'}' | b']' if depth == 1 => return None,
                b'}' | b']' => depth -= 1,
                b'"' => {
                    let string = at..end_of_string(line, at)?;
                    at = string.end + 1;
                    if depth == 1
                        && let Some(value) = line[at..].trim_ascii_start().strip_prefix(b":")
                    {
                        // MongoDB wraps its times.
                        let value = value.trim_ascii_start();
                        let value = value.strip_prefix(br#"{"$date":"#).unwrap_or(value);
                        return Some((&line[string], without_a_quote(value)));
                    }
                }
                _ => {}
            }
        }
    })
}

/// The same, for a line that starts with `key=value`.
pub fn of_logfmt(line: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let mut at = 0;
    std::iter::from_fn(move || {
        // A bare word may stand between two pairs.
        let (key, value) = loop {
            let rest = line.get(at..)?;
            let (key, after) = rest.split_at(rest.iter().position(|byte| b"= ".contains(byte))?);
            let is_first = at == 0;
            at += key.len() + 1;
            match after {
                [b'=', value @ ..] => break (key, value),
                _ if is_first => return None,
                _ => {}
            }
        };
        if value.starts_with(b"\"") {
            at = end_of_string(line, at + 1).unwrap_or(line.len());
        }
        at = memchr::memchr(b' ', &line[at..]).map_or(line.len(), |space| at + space);
        Some((key, without_a_quote(value)))
    })
}

fn without_a_quote(value: &[u8]) -> &[u8] {
    value.strip_prefix(b"\"").unwrap_or(value)
}

/// The offset of the quote that ends the string whose content starts at `at`.
fn end_of_string(line: &[u8], mut at: usize) -> Option<usize> {
    // Most strings are short, and a call costs more than looking at their bytes.
    let is_plain = |byte: &&u8| !matches!(byte, b'"' | b'\\');
    at += line.get(at..)?.iter().take(8).take_while(is_plain).count();
    if line.get(at) == Some(&b'"') {
        return Some(at);
    }
    loop {
        at += memchr::memchr2(b'"', b'\\', line.get(at..)?)?;
        if line[at] == b'"' {
            return Some(at);
        }
        at += 2;
    }
}
