//! Whether a line has a time in it. In a log, only such lines do not recur after a rotation.

/// True of a time of day such as `9:05`, of a run of digits as long as a Unix time, and of a line that
/// starts like `[4.2]`.
pub fn has_a_time(line: &[u8]) -> bool {
    let is_clock = |[hour, colon, tens, ones]: &[u8; 4]| {
        *colon == b':' && [hour, tens, ones].into_iter().all(u8::is_ascii_digit)
    };
    let is_long_number = |digits: &[u8]| digits.len() >= 10;
    line.array_windows().any(is_clock)
        || line.split(|byte| !byte.is_ascii_digit()).any(is_long_number)
        || matches!(line, [b'[', b'0'..=b'9', ..]) && line.iter().take(8).any(|&byte| byte == b'.')
}
