//! Where a page is, and so its title, its breadcrumbs and its links.
//!
//! Links within the service are relative, so they work under any prefix that a proxy adds.

use std::time::SystemTime;

use percent_encoding::percent_decode_str;
use url::Url;

use super::super::assets;
use crate::server::{
    escape::{escape_url, visible},
    share::{Share, SharedText},
};

/// The address of a page, and of the text that it shows.
#[derive(Clone, Default)]
pub struct Place {
    /// The request's path as it was sent, without its first slash.
    pub path: String,
    /// The `url` parameter.
    pub remote: Option<Url>,
    /// The query parameters, still encoded, that say which text it is and how to read it.
    pub reading: Vec<String>,
    /// The service's absolute URL, ending in a slash. `None` for a page that no server is behind.
    pub base: Option<String>,
    /// Set on the page of a share link, whose path does not name its text.
    pub shared: Option<Shared>,
    /// Whether the text is a rotated file, so that `path` is not the one that the request had.
    pub is_rotated: bool,
}

/// What the recipient of a share link is told of it.
#[derive(Clone)]
pub struct Shared {
    /// The text's path, or a part of its URL. It must go through [`visible`] before it is shown.
    name: String,
    pub expires: Option<SystemTime>,
}

impl Shared {
    /// Of a URL, only the host and the last name are told. Its folders may be the secret that opens it.
    pub fn of(share: &Share) -> Self {
        let name = match &share.text {
            SharedText::Path(path) => String::from_utf8_lossy(path).into_owned(),
            SharedText::Url(url) => {
                let host = &url[url::Position::BeforeHost..url::Position::AfterPort];
                let (folders, name) = url.path().rsplit_once('/').unwrap_or_default();
                let name = percent_decode_str(name.split(';').next().unwrap_or(name));
                format!(
                    "{host}/{}{}",
                    if folders.is_empty() { "" } else { "…/" },
                    name.decode_utf8_lossy()
                )
            }
        };
        Self { name, expires: share.expires }
    }

    /// For a link that cannot be opened.
    pub fn unknown() -> Self {
        Self { name: "Shared excerpt".into(), expires: None }
    }
}

/// One step of the breadcrumbs. The last of a path has no link.
pub struct Crumb {
    pub name: String,
    pub href: Option<String>,
}

impl Place {
    /// Whether this is the service's root, with no `url` parameter.
    pub fn is_start(&self) -> bool {
        self.path.is_empty() && self.remote.is_none()
    }

    /// The relative URL of the service's root, such as `./../`.
    pub fn root(&self) -> String {
        "./".to_owned() + &"../".repeat(self.path.matches('/').count())
    }

    /// The source in full, without a URL's credentials or query, which may be secrets.
    pub fn title(&self) -> String {
        if let Some(shared) = &self.shared {
            return visible(&shared.name);
        }
        let (host, path) = match &self.remote {
            None if self.path.is_empty() => ("textslice", ""),
            Some(url) => (&url[url::Position::BeforeHost..url::Position::AfterPort], url.path()),
            None => ("", self.path.as_str()),
        };
        visible(&format!("{host}{}", percent_decode_str(path).decode_utf8_lossy()))
    }

    /// The last part of the text's path, decoded.
    pub fn file_name(&self) -> String {
        if let Some(Shared { name, .. }) = &self.shared {
            return name.rsplit('/').next().unwrap_or(name).to_owned();
        }
        let path = self.remote.as_ref().map_or(self.path.as_str(), Url::path);
        percent_decode_str(path.rsplit('/').next().unwrap_or(path)).decode_utf8_lossy().into_owned()
    }

    /// The title as its folders and its last name, since that is the part to keep in view.
    pub fn split_title(&self) -> (String, String) {
        let mut folders = self.title();
        let name =
            folders.split_off(folders.trim_end_matches('/').rfind('/').map_or(0, |at| at + 1));
        (folders, name)
    }

    /// The service, and then each folder down to this page, or the remote text.
    pub fn crumbs(&self) -> Vec<Crumb> {
        let mut crumbs = vec![Crumb { name: "textslice".into(), href: Some(self.root()) }];
        if let Some(url) = &self.remote {
            let origin = url.origin().ascii_serialization();
            let href = format!("{origin}{}", &url[url::Position::BeforePath..]);
            crumbs.push(Crumb { name: self.title(), href: Some(href) });
            return crumbs;
        }
        let mut href = self.root();
        for segment in self.path.split('/').filter(|segment| !segment.is_empty()) {
            let name: Vec<_> = percent_decode_str(segment).collect();
            href += &(escape_url(&name) + "/");
            crumbs.push(Crumb {
                name: visible(&String::from_utf8_lossy(&name)),
                href: Some(href.clone()),
            });
        }
        if let Some(here) = crumbs.last_mut() {
            here.href = None;
        }
        crumbs
    }

    /// A relative link to the same text, read in the same way. `parameters` must be encoded already, and empty ones
    /// are left out.
    pub fn link(&self, parameters: &[&str]) -> String {
        self.action() + &self.query(parameters)
    }

    /// The query of that link, with its `?`.
    pub fn query(&self, parameters: &[&str]) -> String {
        let all = self.reading.iter().map(String::as_str).chain(parameters.iter().copied());
        format!("?{}", all.filter(|parameter| !parameter.is_empty()).collect::<Vec<_>>().join("&"))
    }

    /// What stands before that query. It is empty unless the text is not at the page's own address.
    pub fn action(&self) -> String {
        let name = self.path.rsplit('/').next().filter(|_| self.is_rotated);
        name.map(|name| format!("./{name}")).unwrap_or_default()
    }

    /// The parameters that a form must repeat, decoded, but for the one that it sets itself.
    pub fn carried(&self, except: &str) -> Vec<(String, String)> {
        let mut carried = Vec::new();
        for (name, encoded) in self.reading.iter().filter_map(|pair| pair.split_once('=')) {
            if name == except {
                continue;
            }
            let value = match &self.remote {
                Some(url) if name == "url" => url.to_string(),
                _ => percent_decode_str(encoded).decode_utf8_lossy().into_owned(),
            };
            carried.push((name.to_owned(), value));
        }
        carried
    }

    /// The absolute URL of a result of [`Place::link`]. Without a `base` it is only the path and the query.
    pub fn absolute(&self, link: &str) -> String {
        let query = link.strip_prefix(&self.action()).unwrap_or(link).trim_end_matches('?');
        format!("{}{}{query}", self.base.as_deref().unwrap_or_default(), self.path)
    }
}

/// What the template that all pages share needs.
pub struct Frame<'a> {
    pub place: &'a Place,
    pub theme: Option<&'static str>,
}

impl Frame<'_> {
    /// The relative URL of a file of `static/`, with the assets' version in it.
    pub fn asset(&self, name: &str) -> String {
        format!("{}-/static/{}/{name}", self.place.root(), *assets::VERSION)
    }

    /// The style sheets themselves, if there is no server to get them from.
    pub fn inline_styles(&self) -> Option<String> {
        self.place.base.is_none().then(assets::all_styles)
    }
}

/// An address with its last name replaced by that of `path`, if there is one. Both are percent-encoded.
pub fn renamed(address: &str, path: Option<&str>) -> String {
    let start_of_name = |path: &str| path.rfind('/').map_or(0, |slash| slash + 1);
    match path {
        Some(path) => [&address[..start_of_name(address)], &path[start_of_name(path)..]].concat(),
        None => address.to_owned(),
    }
}
