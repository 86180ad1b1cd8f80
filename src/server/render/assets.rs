//! The files under `static/`, compiled into the binary.

use std::{hash::Hasher, sync::LazyLock};

use twox_hash::XxHash3_64;

macro_rules! assets {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../../static/", $name)))),+]
    };
}

/// The name and the content of each asset.
const ALL: &[(&str, &str)] = assets![
    "icon.svg",
    "page.css",
    "text.css",
    "embed.css",
    "viewer.css",
    "api.js",
    "clipboard.js",
    "copy.js",
    "dom.js",
    "earlier.js",
    "embed.js",
    "embedding.js",
    "filter.js",
    "folder.js",
    "follow.js",
    "frame.js",
    "gone.js",
    "goto.js",
    "keys.js",
    "pane.js",
    "preferences.js",
    "preview.js",
    "print.js",
    "query.js",
    "rows.js",
    "search.js",
    "select.js",
    "selection.js",
    "sharing.js",
    "tally.js",
    "theme.js",
    "view.js",
    "viewer.js",
];

/// Changes whenever any asset does. It is part of their URLs, so they can be cached for good.
pub static VERSION: LazyLock<String> = LazyLock::new(|| {
    let mut hasher = XxHash3_64::new();
    for (_, content) in ALL {
        hasher.write(content.as_bytes());
    }
    format!("{:010x}", hasher.finish() >> 24)
});

/// The media type and the content of the asset with this file name, if there is one.
pub fn find(name: &str) -> Option<(&'static str, &'static str)> {
    let &(name, content) = ALL.iter().find(|asset| asset.0 == name)?;
    let media_type = match name.rsplit_once('.')?.1 {
        "css" => "text/css; charset=utf-8",
        "svg" => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Some((media_type, content))
}

/// The style sheets as one, for a page that has no server behind it.
pub fn all_styles() -> String {
    ALL.iter().filter(|(name, _)| name.ends_with(".css")).map(|(_, content)| *content).collect()
}
