//! The numbers of a time, as they are gathered while it is read.

/// What has been read of a time.
#[derive(Clone, Copy, Default)]
pub struct Fields {
    pub year: i16,
    pub month: i8,
    pub day: i8,
    pub hour: i8,
    pub minute: i8,
    pub second: i8,
    pub nanos: u32,
    pub offset: Option<i32>,
    pub epoch: Option<i64>,
    /// In nanoseconds: what its last digit counts.
    pub unit: i64,
    pub suffixes: Suffixes,
}

/// What a time may have after a space, although its form does not say so.
#[derive(Clone, Copy, Debug, Default)]
pub struct Suffixes {
    /// AM or PM.
    pub meridiem: bool,
    pub spaced_zone: bool,
}

impl Suffixes {
    pub const ALL: Self = Self { meridiem: true, spaced_zone: true };
}

/// `None` unless there are some, all are digits, and their value fits.
pub fn value_of(digits: &[u8]) -> Option<i64> {
    let mut value = 0i64;
    for digit in digits {
        value = value.checked_mul(10)?.checked_add(i64::from(char::from(*digit).to_digit(10)?))?;
    }
    (!digits.is_empty()).then_some(value)
}
