//! A bucket's keys as folders, a page at a time.
//!
//! Stores differ in their order, so only a store's own continuation token says where one of its pages has ended.
//! Those are always as large as can be, since rclone starts each with all the folders.

use std::{collections::BTreeMap, fmt, sync::LazyLock};

use object_store::list::{PaginatedListOptions, PaginatedListStore};
use regex::{Captures, Regex};
use twox_hash::XxHash3_64;

use super::{Bucket, errors};
use crate::{
    library::error::Result,
    server::paths::{Child, Children},
};

/// The most keys that S3 gives at once.
const STORES_PAGE: usize = 1000;
/// For one page of ours. It may come out short if nearly all keys are hidden.
const MOST_REQUESTS: usize = 10;

/// Where a listing goes on.
#[derive(Clone, Default)]
struct Cursor {
    /// For the store's page. It is empty for the first.
    token: String,
    /// A hash of the folders on the store's page before that. If they come again, they are left out.
    earlier_folders: u64,
    /// The last entry of the store's page that has been given, with a slash for a folder.
    after: String,
    /// Whether it is only that name, as a user would write it. The store is then asked to start after it.
    is_a_name: bool,
}

impl Cursor {
    /// The reverse of its `Display`. No name starts with a slash, or has two in a row.
    fn parse(text: &str) -> Self {
        let marked = || {
            let (hash, rest) = text.strip_prefix('/')?.split_once('/')?;
            let (token, after) = rest.rsplit_once("//")?;
            let earlier_folders = u64::from_str_radix(hash, 16).ok()?;
            Some(Self {
                token: token.into(),
                earlier_folders,
                after: after.into(),
                is_a_name: false,
            })
        };
        marked().unwrap_or(Self {
            after: text.into(),
            is_a_name: !text.is_empty(),
            ..Self::default()
        })
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { token, earlier_folders, after, is_a_name } = self;
        if *is_a_name {
            f.write_str(after)
        } else {
            write!(f, "/{earlier_folders:x}/{token}//{after}")
        }
    }
}

impl Bucket {
    /// `folder` starts from the prefix, and ends in a slash.
    pub async fn has_keys_under(&self, folder: &str) -> Result<bool> {
        let options = PaginatedListOptions { max_keys: Some(1), ..PaginatedListOptions::default() };
        let page = self.store().await?.list_paginated(Some(&self.key(folder)), options).await;
        let page = page.map_err(|error| errors::explain(&error))?;
        let found = page.result.objects.len() + page.result.common_prefixes.len();
        Ok(found > 0 || page.page_token.is_some())
    }

    /// Up to `limit` entries of `folder` that `is_shown` passes, sorted by key. `folder` starts from the prefix, and
    /// is what is left off each key. `after` is empty, the `next` of the page before, or a name, with a slash for a folder.
    pub async fn list(
        &self,
        folder: &str,
        after: &str,
        limit: usize,
        is_shown: impl Fn(&str) -> bool,
    ) -> Result<Children> {
        let (mut shown, mut cursor) = (BTreeMap::new(), Some(Cursor::parse(after)));
        for _ in 0..MOST_REQUESTS {
            let Some(here) = cursor.clone().filter(|_| shown.len() < limit) else { break };
            let (mut entries, next) = self.page_at(&self.key(folder), &here).await?;
            entries.retain(|_, child| is_shown(&child.name.to_string_lossy()));
            let last_that_fits = entries.keys().nth(limit - shown.len() - 1).cloned();
            cursor = match last_that_fits.filter(|_| shown.len() + entries.len() > limit) {
                Some(after) => Some(Cursor { after, ..here }),
                None => next,
            };
            shown.extend(entries.into_iter().take(limit - shown.len()));
        }
        let next = cursor.map(|cursor| cursor.to_string().into());
        Ok(Children { entries: shown.into_values().collect(), next })
    }

    /// The entries of one of the store's pages that have yet to be given, by their keys after `prefix`, and the
    /// cursor for its next page.
    async fn page_at(
        &self,
        prefix: &str,
        cursor: &Cursor,
    ) -> Result<(BTreeMap<String, Child>, Option<Cursor>)> {
        let options = PaginatedListOptions {
            delimiter: Some("/".into()),
            offset: cursor.is_a_name.then(|| format!("{prefix}{}", cursor.after)),
            max_keys: Some(STORES_PAGE),
            page_token: Some(cursor.token.clone()).filter(|token| !token.is_empty()),
            ..PaginatedListOptions::default()
        };
        let page = self.store().await?.list_paginated(Some(prefix), options).await;
        let page = page.map_err(|error| errors::explain(&error))?;

        let mut entries = BTreeMap::new();
        let mut add = |key: &str, size, modified| {
            // An object whose key is the folder's own is only a marker.
            if let Some(rest) = key.strip_prefix(prefix).filter(|&rest| *rest > *cursor.after) {
                let name = rest.trim_end_matches('/').into();
                entries.insert(rest.to_owned(), Child { name, size, modified });
            }
        };
        let folders =
            Vec::from_iter(page.result.common_prefixes.iter().map(|path| format!("{path}/")));
        let earlier_folders = XxHash3_64::oneshot(folders.concat().as_bytes());
        for folder in folders.iter().filter(|_| earlier_folders != cursor.earlier_folders) {
            add(folder, None, None);
        }
        for object in page.result.objects {
            add(object.location.as_ref(), Some(object.size), Some(object.last_modified.into()));
        }
        let next =
            page.page_token.map(|token| Cursor { token, earlier_folders, ..Cursor::default() });
        Ok((entries, next))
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
