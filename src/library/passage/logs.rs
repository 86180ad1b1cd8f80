//! Tells logs from other texts.
//!
//! After a rotation, the same messages and stack traces recur with much the same surroundings. So in
//! a log, only a line with a time or an id in it shows that the text is still the same document.

/// A line with this many digits probably has an id in it, and so does not recur.
pub const MANY_DIGITS: usize = 6;

/// Whether a sample of lines, of which `timed` [have a time](has_a_time), is from a log with times.
/// Stack traces can outnumber a log's own lines, so a `quarter` of the sample is enough, and fewer
/// are if the first line has a time.
pub fn is_log_with_times(timed: usize, quarter: usize, starts_with_a_time: bool) -> bool {
    timed >= 2 && (timed >= quarter || starts_with_a_time)
}

/// True of a time of day such as `9:05`, of a run of digits as long as a Unix time, and of a line that
/// starts like `[4.2]`. The line and column in a stack trace's `app.js:9:05` are no time.
pub fn has_a_time(line: &[u8]) -> bool {
    let is_clock = |(at, [hour, colon, tens, ones]): (usize, &[u8; 4])| {
        let is_of_a_name = || {
            let digits = line[..at].iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
            matches!(line[..at - digits], [.., b'a'..=b'z', b':'])
        };
        *colon == b':' && [hour, tens, ones].into_iter().all(u8::is_ascii_digit) && !is_of_a_name()
    };
    let is_long_number = |digits: &[u8]| digits.len() >= 10;
    line.array_windows().enumerate().any(is_clock)
        || line.split(|byte| !byte.is_ascii_digit()).any(is_long_number)
        || matches!(line, [b'[', b'0'..=b'9', ..]) && line.iter().take(8).any(|&byte| byte == b'.')
}
