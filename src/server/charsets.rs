//! What the `[[charset]]` tables of the settings declare for a root's files.

use globset::GlobMatcher;

use crate::{
    library::{
        error::Result,
        text::{Basis, Charset, Choice},
    },
    server::{append_only::AppendOnly, paths::RelativePath, series},
};

/// Declares the charset of the texts that a pattern matches.
#[derive(Clone)]
pub struct CharsetRule {
    pub glob: GlobMatcher,
    pub charset: Charset,
}

/// The rules, in order. The default has none.
#[derive(Default)]
pub struct Charsets {
    pub rules: Vec<CharsetRule>,
    /// Which names are those of logs.
    pub logs: AppendOnly,
}

impl Charsets {
    /// What the first rule that matches `path` declares. A rotated file that none matches goes by its log's name.
    pub fn declared(&self, path: &RelativePath) -> Option<Result<Choice>> {
        self.rules.first()?;
        let rule_for =
            |path: &RelativePath| self.rules.iter().find(|rule| rule.glob.is_match(path.as_path()));
        let rule = rule_for(path).or_else(|| rule_for(&series::log_of(path, &self.logs)?))?;
        Some(Ok(Choice { charset: rule.charset, basis: Basis::Config }))
    }
}
