//! Which language a text is in, by its name, by its first line, or by the `lang` parameter.

use std::{collections::HashMap, sync::LazyLock};

use crate::{
    library::{
        error::{Kind, Result, quoted},
        text::{Target, Text},
    },
    server::link::COMPRESSED_ENDINGS,
};

/// Names for no colouring at all. They need no grammar loaded.
const PLAIN_NAMES: &[&str] = &["none", "plain", "plaintext", "text", "txt", "log"];
/// A log is plain whatever its format, since each new line would have it coloured again.
const LOG_ENDINGS: &[&str] = &[".log", ".jsonl", ".ndjson"];
/// Grammars that are not used. Those for logs are very slow, and the others colour nothing of note.
const UNUSED: &[&str] = &[
    "Plain Text",
    "log",
    "syslog",
    "Separated Values",
    "Tab Separated Values",
    "Highlight non-printables",
];
/// Grammars for text that is read in paragraphs, and so is wrapped.
const PROSE: &[&str] = &[
    "AsciiDoc (Asciidoctor)",
    "Email",
    "Git Commit",
    "LaTeX",
    "Markdown",
    "MediaWiki",
    "MultiMarkdown",
    "Textile",
    "Typst",
    "orgmode",
    "reStructuredText",
];
/// Usual names and interpreters that no grammar claims, and extensions that several do.
const ALIASES: &[(&str, &str)] = &[
    ("apache", "htaccess"),
    ("assembly", "asm"),
    ("batch", "bat"),
    ("console", "sh"),
    ("containerfile", "dockerfile"),
    ("csharp", "cs"),
    ("dash", "sh"),
    ("deno", "ts"),
    ("docker", "dockerfile"),
    ("dotenv", ".env"),
    ("fortran", "f90"),
    ("fs", "fsi"),
    ("fsharp", "fsi"),
    ("gdscript", "gd"),
    ("golang", "go"),
    ("h", "cpp"),
    ("javascript", "js"),
    ("jsonc", "json"),
    ("ksh", "sh"),
    ("node", "js"),
    ("objc", "m"),
    ("pwsh", "ps1"),
    ("scheme", "scm"),
    ("shell", "sh"),
];
/// What a first line may start with, in lower case, other than `#!`.
const OPENINGS: &[(&str, &str)] = &[
    ("<?xml", "xml"),
    ("<?php", "php"),
    ("<!doctype html", "html"),
    ("%yaml", "yaml"),
    ("diff -", "diff"),
    ("--- a/", "diff"),
];
const FIRST_LINE_CHARS: u64 = 128;

/// Every grammar's name, extensions and file names, in lower case. It takes some 3 ms to make.
static GRAMMARS: LazyLock<HashMap<String, String>> = LazyLock::new(|| {
    let (mut by_key, all) = (HashMap::new(), two_face::syntax::extra_newlines());
    for syntax in all.syntaxes().iter().filter(|syntax| !syntax.hidden) {
        let grammar = if UNUSED.contains(&syntax.name.as_str()) { "" } else { &syntax.name };
        for key in syntax.file_extensions.iter().chain([&syntax.name]) {
            // Manual pages claim these, but a rotated log is more likely to end in one.
            if !key.bytes().all(|byte| byte.is_ascii_digit()) {
                by_key.insert(key.to_lowercase(), grammar.to_owned());
            }
        }
    }
    for (alias, key) in ALIASES {
        if let Some(grammar) = by_key.get(*key).cloned() {
            by_key.insert((*alias).to_owned(), grammar);
        }
    }
    by_key
});

/// A grammar by its name, or plain text, whose name is empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Language(&'static str);

impl Language {
    const PLAIN: Self = Self("");

    /// By a name or a file extension, in any case. The error offers the nearest names.
    pub fn named(name: &str) -> Result<Self> {
        let key = name.to_lowercase();
        if PLAIN_NAMES.contains(&key.as_str()) {
            return Ok(Self::PLAIN);
        }
        Self::find(&key).or_else(|| Self::find(key.strip_prefix('.')?)).ok_or_else(|| {
            Kind::BadParameter.because(format!(
                "lang must be a language, a file extension or none, not {}; the nearest are {}",
                quoted(name),
                nearest(&key).join(", ")
            ))
        })
    }

    /// The language that the last part of a text's path suggests, or else its first line. It is plain text if
    /// neither says anything.
    pub fn detect(file_name: &str, text: &Text<'_>) -> Result<Self> {
        if let Some(language) = Self::of_file_name(file_name) {
            return Ok(language);
        }
        let start = text.span(Target::char(0), Target::char(FIRST_LINE_CHARS))?;
        let start = text.normalised(start, &mut Vec::new())?.to_lowercase();
        Ok(Self::of_first_line(start.lines().next().unwrap_or_default()).unwrap_or(Self::PLAIN))
    }

    /// Whether its lines mean something as they are broken, unlike those of prose and logs.
    pub fn is_code(self) -> bool {
        self.has_grammar() && !PROSE.contains(&self.0)
    }

    /// Whether it is coloured at all.
    pub fn has_grammar(self) -> bool {
        self != Self::PLAIN
    }

    /// The grammar's own name.
    pub(super) fn grammar(self) -> &'static str {
        self.0
    }

    fn find(key: &str) -> Option<Self> {
        GRAMMARS.get(key).map(|grammar| Self(grammar))
    }

    fn of_file_name(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let name = match name.rsplit_once('.') {
            Some((stem, ending)) if COMPRESSED_ENDINGS.contains(&ending) => stem,
            _ => &name,
        };
        let unnumbered =
            name.trim_end_matches(|char: char| char.is_ascii_digit() || ".-_".contains(char));
        if LOG_ENDINGS.iter().any(|ending| unnumbered.ends_with(ending)) {
            return Some(Self::PLAIN);
        }
        if name.ends_with(".txt") && !matches!(name, "cmakelists.txt" | "requirements.txt") {
            return None;
        }
        // The longest ending wins, as `html.erb` does over `erb`.
        let endings = name.match_indices('.').map(|(at, _)| &name[at + 1..]);
        let variant_of =
            name.split('.').next().filter(|stem| ["dockerfile", "makefile"].contains(stem));
        [name].into_iter().chain(endings).chain(variant_of).find_map(Self::find)
    }

    /// `line` is in lower case.
    fn of_first_line(line: &str) -> Option<Self> {
        let Some(command) = line.strip_prefix("#!") else {
            let (_, key) = OPENINGS.iter().find(|(opening, _)| line.starts_with(opening))?;
            return Self::find(key);
        };
        let mut programs = command.split_whitespace().filter_map(|word| word.rsplit('/').next());
        let program = programs.find(|word| *word != "env" && !word.starts_with('-'))?;
        Self::find(program.trim_end_matches(|char: char| char.is_ascii_digit() || char == '.'))
    }
}

/// The three names that are most like one that is not known.
fn nearest(key: &str) -> Vec<&'static str> {
    let key: String = key.chars().take(32).collect();
    let mut names = Vec::new();
    for name in GRAMMARS.keys().filter(|name| !name.contains([' ', '.'])) {
        let likeness = strsim::normalized_damerau_levenshtein(name, &key);
        let prefix_bonus = if name.starts_with(&key) { 1.0 } else { 0.0 };
        names.push((likeness + prefix_bonus, name.as_str()));
    }
    names.sort_by(|one, other| other.0.total_cmp(&one.0).then(one.1.cmp(other.1)));
    names.into_iter().take(3).map(|(_, name)| name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_known_by_its_name() {
        for (name, grammar) in [
            ("main.RS", Some("Rust")),
            ("a.test.py.gz", Some("Python")),
            ("a.py.zst", Some("Python")),
            ("list.h", Some("C++")),
            ("Cargo.lock", Some("TOML")),
            ("CMakeLists.txt", Some("CMake")),
            ("Dockerfile.dev", Some("Dockerfile")),
            ("page.html.erb", Some("HTML (Rails)")),
            ("app.log.1", Some("")),
            ("build.sh.log", Some("")),
            ("events.jsonl", Some("")),
            ("syslog", Some("")),
            ("messages.1", None),
            ("notes.txt", None),
        ] {
            assert_eq!(Language::of_file_name(name).map(Language::grammar), grammar, "{name}");
        }
    }

    #[test]
    fn a_script_is_known_by_its_first_line() {
        for (line, grammar) in [
            ("#!/usr/bin/env -s python3.12 -u", Some("Python")),
            ("#! /bin/sh", Some("Bourne Again Shell (bash)")),
            ("diff --git a/x b/x", Some("Diff")),
            ("#!", None),
            ("dear reader,", None),
        ] {
            assert_eq!(Language::of_first_line(line).map(Language::grammar), grammar, "{line}");
        }
    }

    #[test]
    fn the_tables_name_only_grammars_that_exist() {
        for key in ALIASES.iter().chain(OPENINGS).map(|entry| entry.1).chain(PROSE.iter().copied())
        {
            assert!(Language::named(key).unwrap().has_grammar(), "{key}");
        }
        for key in UNUSED {
            assert!(!Language::named(key).unwrap().has_grammar(), "{key}");
        }
    }
}
