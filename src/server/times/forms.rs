//! The forms of times that are recognised with no setting. A saved index names them by their positions.

use std::sync::{Arc, LazyLock};

use super::TimeFormat;

/// How far a form can be trusted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    /// It is a time wherever it stands.
    Always,
    /// Its text marks it out, so it has no fixed place in a line.
    Anywhere,
    /// It is a time only where a line starts, or in brackets there.
    AtTheStart,
    /// It is a time only as the value of a key that says so, or at the start with a fraction or brackets.
    Number,
    /// It has a twin with the day and the month the other way round, which comes next or before.
    DayFirst,
    MonthFirst,
    /// Its year has two digits, and could be any of the three numbers.
    Never,
}

pub struct Form {
    pub format: Arc<TimeFormat>,
    pub trust: Trust,
}

const PATTERNS: &[(&str, Trust)] = &[
    ("%Y-%m-%d %H:%M:%S", Trust::Always),
    ("%Y-%m-%d %H:%M", Trust::AtTheStart),
    ("%Y/%m/%d %H:%M:%S", Trust::Always),
    ("%Y.%m.%d %H:%M:%S", Trust::Always),
    // Gin
    ("%Y/%m/%d - %H:%M:%S", Trust::Always),
    // ISO 8601's basic form
    ("%Y%m%dT%H%M%S", Trust::AtTheStart),
    ("%Y%m%d %H:%M:%S", Trust::AtTheStart),
    ("%Y%m%d-%H:%M:%S", Trust::AtTheStart),
    // Access logs, and Linux's audit log
    ("[%d/%b/%Y:%H:%M:%S", Trust::Anywhere),
    ("audit(%s:", Trust::Anywhere),
    ("%d/%b/%Y:%H:%M:%S", Trust::Always),
    // Django, Tomcat, Redis and an older Redis
    ("%d/%b/%Y %H:%M:%S", Trust::Always),
    ("%d-%b-%Y %H:%M:%S", Trust::Always),
    ("%d %b %Y %H:%M:%S", Trust::Always),
    ("%d %b %H:%M:%S", Trust::Always),
    // syslog, ctime, date(1), Cisco and java.util.logging
    ("%b %d %H:%M:%S", Trust::Always),
    ("%b %d %H:%M:%S %Y", Trust::Always),
    ("%b %d %H:%M:%S %Z %Y", Trust::Always),
    ("%b %d %Y %H:%M:%S", Trust::Always),
    ("%b %d, %Y %H:%M:%S", Trust::Always),
    // glog, without a year and with one, and Android
    ("%!%m%d %H:%M:%S", Trust::AtTheStart),
    ("%!%Y%m%d %H:%M:%S", Trust::AtTheStart),
    ("%m-%d %H:%M:%S", Trust::AtTheStart),
    ("%s", Trust::Number),
    ("%d/%m/%Y %H:%M:%S", Trust::DayFirst),
    ("%m/%d/%Y %H:%M:%S", Trust::MonthFirst),
    ("%d/%m/%Y, %H:%M:%S", Trust::DayFirst),
    ("%m/%d/%Y, %H:%M:%S", Trust::MonthFirst),
    ("%d/%m/%Y-%H:%M:%S", Trust::DayFirst),
    ("%m/%d/%Y-%H:%M:%S", Trust::MonthFirst),
    ("%d-%m-%Y %H:%M:%S", Trust::DayFirst),
    ("%m-%d-%Y %H:%M:%S", Trust::MonthFirst),
    ("%d.%m.%Y %H:%M:%S", Trust::DayFirst),
    ("%m.%d.%Y %H:%M:%S", Trust::MonthFirst),
    ("%y/%m/%d %H:%M:%S", Trust::Never),
    ("%d/%m/%y %H:%M:%S", Trust::Never),
    ("%m/%d/%y %H:%M:%S", Trust::Never),
    ("%y-%m-%d %H:%M:%S", Trust::Never),
    ("%y%m%d %H:%M:%S", Trust::Never),
    ("%y%m%d %H%M%S", Trust::Never),
];

pub static FORMS: LazyLock<Vec<Form>> = LazyLock::new(|| {
    let form = |&(pattern, trust)| {
        Some(Form { format: TimeFormat::of_any_fields(pattern)?.into(), trust })
    };
    PATTERNS.iter().filter_map(form).collect()
});
