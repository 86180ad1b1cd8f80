//! From a link's address to a path in this repository.

use std::{
    borrow::Cow,
    collections::BTreeSet,
    path::{Path, PathBuf},
    sync::Arc,
};

use percent_encoding::percent_decode_str;

use super::{
    LinkedFile, Markup, ParsedLink, Reason, Syntax, range_of,
    remotes::Remotes,
    tools::{
        Base, Files, Site, Tool, asciidoc, folder_of, mkdocs::MkDocs, normalised, sphinx::Sphinx,
    },
};
use crate::commands::check::git::{Repository, path_of};

/// What is known of the repository that decides where addresses lead. It goes by the work tree, also for an
/// old version of a doc.
#[derive(Default)]
pub struct Resolver {
    pub(super) files: Files,
    pub(super) remotes: Remotes,
    mkdocs: MkDocs,
    sphinx: Sphinx,
}

/// Where an address leads.
struct Location<'a> {
    base: Base,
    /// The end of the address that is a path from the base.
    path: &'a str,
    /// As [`LinkedFile::other_branch`].
    other_branch: Option<String>,
}

impl Resolver {
    /// `tracked` has the paths in the repository's index.
    pub fn of(repository: &Repository, tracked: Arc<BTreeSet<PathBuf>>) -> Self {
        let files = Files { root: repository.root.clone(), tracked };
        Self { files, remotes: Remotes::of(repository), ..Self::default() }
    }

    /// The file that a link in the doc at `doc` names, or why it is not one to be checked.
    pub(super) fn resolve(
        &self,
        text: &str,
        parsed: &ParsedLink,
        doc: &Path,
    ) -> Result<LinkedFile, Reason> {
        let written = &text[parsed.address.clone()];
        let address = match Markup::of(doc) {
            Some(Markup::AsciiDoc) => asciidoc::with_attributes(&self.files, text, written, doc),
            _ => Cow::Borrowed(written),
        };
        let Location { mut base, path, other_branch } =
            self.locate(&address, parsed.syntax, doc)?;
        let decode =
            |path: &str| if parsed.syntax.is_url() { unescaped(path) } else { path.into() };
        let file = normalised(&base.folder.join(decode(path)));
        // What an attribute has supplied of the path is not there to be rewritten, so it joins the base.
        let mut written_path = path;
        while !written.ends_with(written_path) {
            let (name, rest) = written_path.split_once('/').unwrap_or((written_path, ""));
            base.folder = normalised(&base.folder.join(decode(name)));
            base.is_confined |= rest.is_empty() || parsed.syntax.is_url();
            written_path = rest;
        }
        let at = range_of(text, &written[written.len() - written_path.len()..]);
        Ok(LinkedFile { path: file, at, base, other_branch })
    }

    fn locate<'a>(
        &self,
        address: &'a str,
        syntax: Syntax,
        doc: &Path,
    ) -> Result<Location<'a>, Reason> {
        if address.contains(['{', '}']) && syntax != Syntax::AsciiDocInclude {
            return Err(Reason::Template);
        }
        let (base, path) = match syntax {
            _ if address.is_empty() => return Err(Reason::Unsupported),
            Syntax::InlineUrl | Syntax::Url => return self.locate_url(address, doc),
            _ if address.contains("://") => return Err(Reason::Elsewhere),
            Syntax::MdBook => (Base::at(folder_of(doc)), address),
            Syntax::Snippet => (self.mkdocs.base_of_snippet(&self.files, address, doc), address),
            Syntax::Sphinx => self.sphinx.locate(&self.files, address, doc),
            Syntax::AsciiDocInclude => asciidoc::locate(&self.files, address, doc),
        };
        Ok(Location { base, path, other_branch: None })
    }

    fn locate_url<'a>(&self, url: &'a str, doc: &Path) -> Result<Location<'a>, Reason> {
        let folder = folder_of(doc);
        // GitHub shows a doc under `/blob/BRANCH/`, so a link can climb out of that and back in.
        let climb = "../".repeat(folder.iter().count() + 2);
        let hosted = match url.strip_prefix(&climb) {
            Some(page) if page.starts_with("blob/") => Some(self.remotes.file_on_page(page)?),
            _ if url.starts_with("//") || url.split('/').next().unwrap_or(url).contains(':') => {
                Some(self.remotes.file_at(url)?)
            }
            _ => None,
        };
        if let Some(file) = hosted {
            let base = Base::at("");
            return Ok(Location { base, path: file.path, other_branch: file.other_branch });
        }
        // One page's link to another names an element there.
        if [doc, url.as_ref()].iter().all(|path| Markup::of(path) == Some(Markup::Html)) {
            return Err(Reason::Unsupported);
        }
        let (base, path) = if let Some(path) = url.strip_prefix('/') {
            (self.base_of_root_relative(&unescaped(path), doc), path)
        } else if let Some(path) = url.strip_prefix("@site/") {
            let site = Site::of(&self.files, doc).filter(|site| site.tool == Tool::Docusaurus);
            (Base::at(site.ok_or(Reason::Template)?.folder), path)
        } else {
            (Base::at(folder), url)
        };
        Ok(Location { base, path, other_branch: None })
    }

    /// A URL that starts with a slash starts from the repository on a code host, and from the site on a site.
    fn base_of_root_relative(&self, path: &Path, doc: &Path) -> Base {
        let Some(Site { tool, folder }) = Site::of(&self.files, doc) else { return Base::at("") };
        let mut folders = vec![PathBuf::new()];
        match tool {
            Tool::Docusaurus => {
                folders.extend(["static", "docs", ""].map(|name| folder.join(name)))
            }
            Tool::MkDocs => folders.extend(self.mkdocs.docs_folders(&self.files, doc)),
            Tool::MdBook | Tool::Sphinx => folders.push(folder),
        }
        let base = self.files.choose(folders.into_iter().map(Base::at).collect(), path);
        self.files.doubt_if_missing(base, path, "it may name a page that the site's build makes")
    }
}

fn unescaped(path: &str) -> PathBuf {
    if !path.contains(['\\', '&', '%']) {
        return path.into();
    }
    let plain = path.replace('\\', "").replace("&amp;", "&");
    path_of(&percent_decode_str(&plain).collect::<Vec<_>>())
}
