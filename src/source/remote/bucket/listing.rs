//! A bucket's keys as folders, a page at a time and in the store's own order.

use std::{ffi::OsString, sync::LazyLock, time::SystemTime};

use object_store::list::{PaginatedListOptions, PaginatedListStore};
use regex::{Captures, Regex};

use super::{Bucket, errors};
use crate::{
    error::Result,
    source::{Child, Children},
};

/// The most keys that S3 gives at once.
const LARGEST_PAGE: usize = 1000;
/// For one page of ours. It may come out short if nearly all keys are hidden.
const MOST_REQUESTS: usize = 10;

/// An object or a folder, as the store lists it. They sort by key.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// The whole key, which for a folder ends in a slash.
    key: String,
    size: Option<u64>,
    modified: Option<SystemTime>,
}

impl Bucket {
    /// `folder` starts from the prefix, and ends in a slash.
    pub async fn has_keys_under(&self, folder: &str) -> Result<bool> {
        let options = PaginatedListOptions { max_keys: Some(1), ..PaginatedListOptions::default() };
        let page = self.store.list_paginated(Some(&self.key(folder)), options).await;
        let page = page.map_err(|error| errors::explain(&error))?;
        Ok(!page.result.objects.is_empty() || page.page_token.is_some())
    }

    /// The first `limit` entries of `folder` that `is_shown` passes, after the one named `after`.
    /// `folder` starts from the prefix, and is empty or ends in a slash. So does `after`, for a folder.
    pub async fn list(
        &self,
        folder: &str,
        after: &str,
        limit: usize,
        is_shown: impl Fn(&str) -> bool,
    ) -> Result<Children> {
        let prefix = self.key(folder);
        let (mut shown, mut page_token) = (Vec::new(), None);
        let mut last_seen = after.to_owned();
        for request in 0..MOST_REQUESTS {
            let options = PaginatedListOptions {
                delimiter: Some("/".into()),
                offset: (!after.is_empty() && request == 0).then(|| format!("{prefix}{after}")),
                // One more shows whether there is a next page, and `after` itself may come again.
                max_keys: Some(if request == 0 {
                    LARGEST_PAGE.min(limit + 2)
                } else {
                    LARGEST_PAGE
                }),
                page_token,
                ..PaginatedListOptions::default()
            };
            let page = self.store.list_paginated(Some(&prefix), options).await;
            let page = page.map_err(|error| errors::explain(&error))?;

            let mut entries = Vec::new();
            for folder in page.result.common_prefixes {
                entries.push(Entry { key: format!("{folder}/"), size: None, modified: None });
            }
            for object in page.result.objects {
                entries.push(Entry {
                    key: object.location.to_string(),
                    size: Some(object.size),
                    modified: Some(object.last_modified.into()),
                });
            }
            entries.sort();
            for Entry { key, size, modified } in entries {
                // An object whose key is the folder's own is only a marker.
                let Some(sorted_as) = key.strip_prefix(&prefix).filter(|&name| name > after) else {
                    continue;
                };
                last_seen = sorted_as.to_owned();
                let name = sorted_as.trim_end_matches('/');
                if !name.is_empty() && is_shown(name) {
                    shown.push((last_seen.clone(), Child { name: name.into(), size, modified }));
                }
            }
            page_token = page.page_token;
            if shown.len() > limit || page_token.is_none() {
                break;
            }
        }
        let next = if shown.len() > limit {
            shown.truncate(limit);
            shown.last().map(|(sorted_as, _)| sorted_as.clone())
        } else {
            (page_token.is_some() && last_seen != after).then_some(last_seen)
        };
        Ok(Children {
            entries: shown.into_iter().map(|(_, child)| child).collect(),
            next: next.map(OsString::from),
        })
    }
}

/// A listing's XML without the keys that `object_store` has no path for. One such key, as in
/// `logs//a`, would make it refuse the whole page.
pub fn without_unreadable_keys(xml: &str) -> String {
    static PATTERNS: LazyLock<Option<[Regex; 2]>> = LazyLock::new(|| {
        let entry = r"(?s)<Contents>.*?<Key>([^<]*)</Key>.*?</Contents>|<CommonPrefixes>\s*<Prefix>([^<]*)</Prefix>\s*</CommonPrefixes>";
        let control = r"[\x00-\x1F\x7F]|&#(x0*([01]?[0-9a-f]|7f)|0*([12]?[0-9]|3[01]|127));";
        let unreadable = format!(r"(?i){control}|^/|//|(^|/)\.\.?(/|$)");
        Some([Regex::new(entry).ok()?, Regex::new(&unreadable).ok()?])
    });
    let Some([entry, unreadable]) = &*PATTERNS else { return xml.to_owned() };
    let kept = |found: &Captures<'_>| {
        let key = found.get(1).or(found.get(2)).map_or("", |key| key.as_str());
        if unreadable.is_match(key) { String::new() } else { found[0].to_owned() }
    };
    entry.replace_all(xml, kept).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_keys_that_have_no_path_are_taken_out() {
        let object = |key: &str| format!("<Contents><Key>{key}</Key><Size>1</Size></Contents>");
        let folder = |key: &str| format!("<CommonPrefixes><Prefix>{key}</Prefix></CommonPrefixes>");
        let kept =
            [object("a/..b"), object("a/&#34;q&#39;&#x20;&amp;#1;"), object("a/"), folder("a/b./")];
        let dropped = [
            object("a/x\ny"),
            object("a/&#x1B;"),
            object("a/&#13;"),
            object("a/.."),
            folder("a//"),
            folder("/"),
        ];
        let mixed = [dropped.concat(), kept.concat(), dropped.concat()].concat();
        assert_eq!(without_unreadable_keys(&mixed), kept.concat());
    }
}
