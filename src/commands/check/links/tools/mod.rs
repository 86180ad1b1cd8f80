//! How the tools that build docs find the file that a link names. Each module follows one tool's own rule.
//!
//! The tool's settings are taken as they are now. A link whose file is in doubt is `unverifiable`, and is never
//! rewritten.
//!
//! | Tool | A path starts from | It is in doubt if |
//! |---|---|---|
//! | mdBook | The doc's folder | Never |
//! | PyMdown | The first folder of `base_path` that has the file | Running MkDocs beside its settings and from the root would lead to two files |
//! | Sphinx | The doc's folder, or that of a page which includes the doc. With `/`, the folder of `conf.py`. | Those lead to two files |
//! | AsciiDoc | The doc's folder, after its attributes are replaced | The doc or `antora.yml` gives an attribute no value, or several |
//! | Antora | The module and family that it names | It names a component or a version, or a file that git has never had |
//!
//! Without a readable `base_path` or a `conf.py`, a path is in doubt unless just one file's path ends with it.

pub mod asciidoc;
pub mod mkdocs;
pub mod sphinx;

use std::{
    collections::BTreeSet,
    path::{Component, Path, PathBuf},
    sync::Arc,
};

use saphyr::{LoadableYamlNode, YamlOwned};

use crate::{
    commands::check::{version::decode_as_git, work_tree},
    server::escape::visible,
};

/// The folder from which a link's path starts.
#[derive(Clone, Debug)]
pub struct Base {
    pub folder: PathBuf,
    /// Whether the link can only name files under that folder.
    pub is_confined: bool,
    /// Set if the folder is a guess. It says why.
    pub doubt: Option<String>,
}

impl Base {
    pub fn at(folder: impl AsRef<Path>) -> Self {
        Self { folder: normalised(folder.as_ref()), is_confined: false, doubt: None }
    }

    fn doubted(self, why: impl Into<String>) -> Self {
        Self { doubt: Some(why.into()), ..self }
    }

    /// Whether a link from here could be rewritten to name the file at `path`.
    pub fn can_reach(&self, path: &Path) -> bool {
        !self.is_confined || path.starts_with(&self.folder)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    Docusaurus,
    MdBook,
    MkDocs,
    Sphinx,
}

/// The site that a Markdown doc is a page of.
pub struct Site {
    pub tool: Tool,
    /// The one that has the tool's own file.
    pub folder: PathBuf,
}

impl Site {
    /// By the nearest folder above the doc that has a tool's own file.
    pub fn of(files: &Files, doc: &Path) -> Option<Self> {
        let is_docusaurus = |folder: &Path| {
            let name = folder.join("docusaurus.config");
            ["js", "ts", "mjs", "cjs"].iter().any(|end| files.has(&name.with_added_extension(end)))
        };
        for folder in doc.ancestors().skip(1) {
            let site = |tool, folder: &Path| Some(Self { tool, folder: folder.to_owned() });
            // Its pages are in folders beside its settings, or in `docs` beside `website`.
            if is_docusaurus(folder) && folder != folder_of(doc) {
                return site(Tool::Docusaurus, folder);
            }
            if doc.starts_with(folder.join("docs")) && is_docusaurus(&folder.join("website")) {
                return site(Tool::Docusaurus, &folder.join("website"));
            }
            for (name, tool) in [
                ("mkdocs.yml", Tool::MkDocs),
                ("mkdocs.yaml", Tool::MkDocs),
                ("conf.py", Tool::Sphinx),
                ("SUMMARY.md", Tool::MdBook),
            ] {
                if files.has(&folder.join(name)) {
                    return site(tool, folder);
                }
            }
        }
        None
    }
}

/// The files of the work tree.
#[derive(Default)]
pub struct Files {
    pub root: PathBuf,
    pub tracked: Arc<BTreeSet<PathBuf>>,
}

impl Files {
    /// A tracked file counts even if a sparse checkout has left it out.
    fn has(&self, path: &Path) -> bool {
        let path = normalised(path);
        self.tracked.contains(&path) || self.root.join(path).is_file()
    }

    fn read(&self, path: &Path) -> Option<String> {
        decode_as_git(&work_tree::read(&self.root, path).ok()?).ok()
    }

    /// `None` if the file cannot be read, or is not YAML.
    fn read_yaml(&self, path: &Path) -> Option<YamlOwned> {
        let documents = YamlOwned::load_from_str(&self.read(path)?).ok()?;
        Some(documents.into_iter().next().unwrap_or(YamlOwned::BadValue))
    }

    /// The nearest folder above `doc` that has a file of this name.
    fn nearest_with<'a>(&self, name: &str, doc: &'a Path) -> Option<&'a Path> {
        doc.ancestors().skip(1).find(|folder| self.has(&folder.join(name)))
    }

    /// Of several bases, any of which may be the tool's, the one that has the file `path`. It is in doubt if
    /// they have different files, and it is the first if none has any.
    pub fn choose(&self, bases: Vec<Base>, path: &Path) -> Base {
        let file = |base: &Base| normalised(&base.folder.join(path));
        let mut having = bases.iter().filter(|base| self.has(&file(base)));
        let Some(first) = having.next() else {
            return bases.into_iter().next().unwrap_or_else(|| Base::at(""));
        };
        match having.find(|other| file(other) != file(first)) {
            None => first.clone(),
            Some(other) => first.clone().doubted(visible(&format!(
                "it may name {} or {}",
                file(first).display(),
                file(other).display()
            ))),
        }
    }

    /// For a path whose base is not known, because of `why`. There is no doubt if only one file ends so.
    fn base_of_only_match(&self, path: &Path, why: &str) -> Base {
        let (end, mut bases) = (normalised(path), vec![Base::at("")]);
        for file in self.tracked.iter().filter(|file| file.ends_with(&end)) {
            bases.extend(file.ancestors().nth(end.iter().count()).map(Base::at));
        }
        let mut base = self.choose(bases, path);
        base.doubt = base.doubt.map(|doubt| format!("{why}, and {doubt}"));
        self.doubt_if_missing(base, path, why)
    }

    /// `base`, put in doubt if it lacks the file `path`, which the tool may then get in the way that `why` says.
    pub fn doubt_if_missing(&self, base: Base, path: &Path, why: &str) -> Base {
        let file = normalised(&base.folder.join(path));
        if self.has(&file) {
            return base;
        }
        base.doubted(visible(&format!("{} is not there, but {why}", file.display())))
    }
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

/// The relative path from `folder` to `path`. Both must start from the same folder, and have no `..`.
pub fn relative(folder: &Path, path: &Path) -> PathBuf {
    let shared = folder.iter().zip(path).take_while(|(one, other)| one == other).count();
    let up = folder.iter().skip(shared).map(|_| "..".as_ref());
    up.chain(path.iter().skip(shared)).collect()
}

/// Without `.`, and with `..` only at its start, where it also stands for the file system's root.
pub fn normalised(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) => normal.push(name),
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => _ = normal.pop(),
            _ => normal.push(".."),
        }
    }
    normal
}
