//! PyMdown's snippets, whose paths start from the `base_path` that MkDocs's settings give them.

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
};

use saphyr::YamlOwned;

use super::{Base, Files, folder_of, normalised};

const EXTENSION: &str = "pymdownx.snippets";
/// The most files in a chain of `INHERIT`, which may be a circle.
const LONGEST_CHAIN: usize = 10;

/// The repository's MkDocs settings, which are read when they are first needed.
#[derive(Default)]
pub struct MkDocs(OnceLock<Vec<Config>>);

impl MkDocs {
    /// The base of the snippet `path` in the doc at `doc`.
    pub fn base_of_snippet(&self, files: &Files, path: &str, doc: &Path) -> Base {
        let (path, mut configs) = (Path::new(path), self.configs_for(files, doc));
        if configs.is_empty() {
            return files.base_of_only_match(path, "no mkdocs.yml gives its base_path");
        }
        if configs.iter().any(|config| config.has_snippets) {
            configs.retain(|config| config.has_snippets);
        }
        let mut bases = Vec::new();
        for config in configs {
            let Some(base_path) = &config.base_path else {
                return files
                    .base_of_only_match(path, "its base_path cannot be read from mkdocs.yml");
            };
            // MkDocs is run beside its settings, or with `--config-file` from the root.
            for current in [&config.folder, Path::new("")] {
                let mut in_order = Vec::new();
                for entry in base_path {
                    in_order.extend(config.base(files, entry.folder(current, doc), path));
                }
                let first = in_order.iter().position(|base| files.has(&base.folder.join(path)));
                bases.extend(in_order.into_iter().nth(first.unwrap_or(0)));
            }
        }
        if bases.is_empty() {
            return Base::at(folder_of(doc))
                .doubted("it lies outside base_path, so PyMdown refuses it");
        }
        files.choose(bases, path)
    }

    /// The `docs_dir` of each site that `doc` may be part of.
    pub fn docs_folders(&self, files: &Files, doc: &Path) -> Vec<PathBuf> {
        self.configs_for(files, doc).into_iter().map(|config| config.docs.clone()).collect()
    }

    /// The settings whose `docs_dir` holds the doc, and then those above it, which may include it.
    fn configs_for(&self, files: &Files, doc: &Path) -> Vec<&Config> {
        let all = self.0.get_or_init(|| {
            let paths = files.tracked.iter().filter(|path| is_a_config(path));
            paths.map(|path| Config::read(files, path)).collect()
        });
        let (mut configs, others): (Vec<_>, Vec<_>) =
            all.iter().partition(|config| doc.starts_with(&config.docs));
        configs.extend(others.into_iter().filter(|config| doc.starts_with(&config.folder)));
        configs
    }
}

/// Such as `mkdocs.yml` or `mkdocs.fr.yaml`.
fn is_a_config(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.contains("mkdocs") && (name.ends_with(".yml") || name.ends_with(".yaml"))
}

/// What one file of settings says, with those that it inherits.
struct Config {
    folder: PathBuf,
    docs: PathBuf,
    has_snippets: bool,
    /// In the order in which they are searched. `None` if it takes running MkDocs to know them.
    base_path: Option<Vec<BaseEntry>>,
    is_restricted: bool,
}

/// An entry of `base_path`, by the folder from which it starts.
enum BaseEntry {
    FromCurrent(PathBuf),
    FromRoot(PathBuf),
    /// `!relative` alone.
    FolderOfDoc,
}

impl BaseEntry {
    /// `current` is the folder in which MkDocs is run.
    fn folder(&self, current: &Path, doc: &Path) -> PathBuf {
        match self {
            Self::FromCurrent(path) => normalised(&current.join(path)),
            Self::FromRoot(path) => normalised(path),
            Self::FolderOfDoc => folder_of(doc).to_owned(),
        }
    }
}

impl Config {
    fn read(files: &Files, path: &Path) -> Self {
        let folder = folder_of(path).to_owned();
        let Some(chain) = inheritance(files, path) else {
            let docs = folder.join("docs");
            return Self { folder, docs, has_snippets: true, base_path: None, is_restricted: true };
        };
        let docs = chain.iter().find_map(|file| file.as_mapping_get("docs_dir")?.as_str());
        let docs = normalised(&folder.join(docs.unwrap_or("docs")));
        let options = snippet_options(&chain);
        let option = |name| options.iter().find_map(|options| options.as_mapping_get(name));
        let entry = |value: &YamlOwned| base_entry(value, &folder, &docs);
        let base_path = match option("base_path") {
            None => Some(vec![BaseEntry::FromCurrent(".".into())]),
            Some(YamlOwned::Sequence(values)) => values.iter().map(entry).collect(),
            Some(value) => entry(value).map(|entry| vec![entry]),
        };
        let is_restricted =
            option("restrict_base_path").and_then(YamlOwned::as_bool) != Some(false);
        Self { folder, docs, has_snippets: !options.is_empty(), base_path, is_restricted }
    }

    /// The base that an entry of `base_path` gives the snippet `path`, if PyMdown would look there. An entry that
    /// is a file offers only itself.
    fn base(&self, files: &Files, entry: PathBuf, path: &Path) -> Option<Base> {
        if files.has(&entry) && !files.root.join(&entry).is_dir() {
            let folder = folder_of(&entry);
            return (normalised(&folder.join(path)) == entry).then(|| Base::at(folder));
        }
        let base = Base { is_confined: self.is_restricted, ..Base::at(entry) };
        base.can_reach(&normalised(&base.folder.join(path))).then_some(base)
    }
}

/// A file's settings, and then those that it inherits. `None` if any cannot be read.
fn inheritance(files: &Files, path: &Path) -> Option<Vec<YamlOwned>> {
    let (mut chain, mut next) = (Vec::new(), Some(path.to_owned()));
    while let Some(path) = next.take() {
        let settings = files.read_yaml(&path).filter(|_| chain.len() < LONGEST_CHAIN)?;
        if let Some(parent) = settings.as_mapping_get("INHERIT") {
            next = Some(folder_of(&path).join(parent.as_str()?));
        }
        chain.push(settings);
    }
    Some(chain)
}

/// What each file of a chain gives the extension. Mappings are merged with those inherited, and a list is not.
fn snippet_options(chain: &[YamlOwned]) -> Vec<&YamlOwned> {
    let (mut options, mut is_merging) = (Vec::new(), false);
    for extensions in chain.iter().filter_map(|file| file.as_mapping_get("markdown_extensions")) {
        if let YamlOwned::Sequence(items) = extensions {
            for item in items.iter().rev().filter(|_| !is_merging) {
                let bare = Some(item).filter(|item| item.as_str() == Some(EXTENSION));
                options.extend(item.as_mapping_get(EXTENSION).or(bare));
            }
            break;
        }
        options.extend(extensions.as_mapping_get(EXTENSION));
        is_merging = true;
    }
    options
}

/// `None` for a value that only MkDocs can work out, such as one from `!ENV`.
fn base_entry(value: &YamlOwned, folder: &Path, docs: &Path) -> Option<BaseEntry> {
    let YamlOwned::Tagged(tag, value) = value else {
        let path = value.as_str().filter(|path| !path.starts_with('/'))?;
        return Some(BaseEntry::FromCurrent(path.into()));
    };
    let value = value.as_str().unwrap_or_default();
    match (tag.suffix.as_str(), value.split_once('/').unwrap_or((value, ""))) {
        ("relative", ("", "")) => Some(BaseEntry::FolderOfDoc),
        ("relative", ("$config_dir", rest)) => Some(BaseEntry::FromRoot(folder.join(rest))),
        ("relative", ("$docs_dir", rest)) => Some(BaseEntry::FromRoot(docs.join(rest))),
        _ => None,
    }
}
