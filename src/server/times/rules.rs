//! What the settings say of the times in a root's files.

use std::{ffi::OsStr, os::unix::ffi::OsStrExt, path::Path, sync::Arc};

use globset::GlobMatcher;
use jiff::tz::TimeZone;

use super::{TimeFormat, TimeQuery};
use crate::library::error::{Kind, Result, quoted};

/// A `[[time]]` table.
pub struct Rule {
    pub glob: GlobMatcher,
    pub format: Option<Arc<TimeFormat>>,
    pub zone: Option<TimeZone>,
}

/// The setting `tz`, and the `[[time]]` tables in order.
#[derive(Default)]
pub struct Rules {
    pub zone: Option<TimeZone>,
    pub rules: Vec<Rule>,
}

impl Rules {
    /// Fills in what a request leaves open, by the first rule that matches a file's `path`, or else the name of its `log`.
    pub fn apply(&self, request: &mut TimeQuery, path: &[u8], log: &[u8]) {
        let path = Path::new(OsStr::from_bytes(path));
        let rule_for = |path: &Path| self.rules.iter().find(|rule| rule.glob.is_match(path));
        // A URL has no path here, and only the setting applies to it.
        let rule = path.file_name().and_then(|_| {
            rule_for(path).or_else(|| rule_for(&path.with_file_name(OsStr::from_bytes(log))))
        });
        request.format = request.format.take().or_else(|| rule?.format.clone());
        request.zone =
            request.zone.take().or_else(|| rule?.zone.clone()).or_else(|| self.zone.clone());
    }
}

/// The zone of a name such as `Europe/Berlin`, or of an offset such as `+02:00`. It fails with `bad-parameter`.
pub fn zone(name: &str) -> Result<TimeZone> {
    let of_offset = || {
        let parsed = TimeFormat::of_any_fields("%z")?.parse_whole(name)?;
        jiff::tz::Offset::from_seconds(parsed.time.offset?).ok().map(TimeZone::fixed)
    };
    let zone = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown()).or_else(of_offset);
    zone.ok_or_else(|| {
        Kind::BadParameter.because(format!(
            "tz must be a zone such as Europe/Berlin, UTC or +02:00, not {}",
            quoted(name)
        ))
    })
}
