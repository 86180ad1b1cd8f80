//! Sphinx's paths, which start from its source folder, or from the page that is being built.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{LazyLock, OnceLock},
};

use regex::Regex;

use super::{Base, Files, folder_of, normalised};
use crate::commands::check::links::pattern::built_in;

static INCLUDE: LazyLock<Regex> =
    LazyLock::new(|| built_in(r"(?:\.\. include::|\{include\}) +(?<path>[^\n]+)"));

/// For each doc that others include, those others. They are looked for when they are first needed.
#[derive(Default)]
pub struct Sphinx(OnceLock<HashMap<PathBuf, Vec<PathBuf>>>);

impl Sphinx {
    /// The base of an address in the doc at `doc`, and the part of the address that starts from there.
    pub fn locate<'a>(&self, files: &Files, address: &'a str, doc: &Path) -> (Base, &'a str) {
        if let Some(path) = address.strip_prefix('/') {
            let base = match files.nearest_with("conf.py", doc) {
                Some(source) => Base::at(source),
                None => {
                    files.base_of_only_match(path.as_ref(), "no conf.py marks its source folder")
                }
            };
            return (base, path);
        }
        // A doc that is included becomes part of the including page, and may be a page of its own as well.
        let includers = self.0.get_or_init(|| includers(files));
        let (mut pages, mut next) = (vec![doc], 0);
        while let Some(&page) = pages.get(next) {
            for includer in includers.get(page).into_iter().flatten() {
                if !pages.contains(&includer.as_path()) {
                    pages.push(includer);
                }
            }
            next += 1;
        }
        let bases = pages.into_iter().rev().map(|page| Base::at(folder_of(page))).collect();
        (files.choose(bases, address.as_ref()), address)
    }
}

fn includers(files: &Files) -> HashMap<PathBuf, Vec<PathBuf>> {
    let mut includers = HashMap::<_, Vec<_>>::new();
    let is_a_page =
        |path: &&PathBuf| path.extension().is_some_and(|end| end == "rst" || end == "md");
    for doc in files.tracked.iter().filter(is_a_page) {
        let text = files.read(doc).unwrap_or_default();
        for found in INCLUDE.captures_iter(&text) {
            let path = found["path"].trim();
            let included = match path.strip_prefix('/') {
                Some(path) => files.nearest_with("conf.py", doc).unwrap_or("".as_ref()).join(path),
                None => folder_of(doc).join(path),
            };
            includers.entry(normalised(&included)).or_default().push(doc.clone());
        }
    }
    includers
}
