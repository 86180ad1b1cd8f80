//! The flags of `get`, and the request that they make.

use std::{
    ffi::OsString,
    fs::File,
    io::{self, Read},
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use clap::Args;
use url::Url;

use super::flags::{Flags, SEARCH, pair};
use crate::{
    library::error::{Kind, Result, quoted},
    server::{
        config::{FetchFlags, StartError, base_url},
        escape::{escape_path, escape_url},
        folder_search,
        link::{Link, Location, without_credentials},
        options::{
            self, Pairs, Request,
            declared::{AFTER, COUNT, FOLLOW, FORMAT, FRAGMENT, GLOB, INVALID, PIN},
        },
        remote::{Policy, Proxy, Settings},
        render::{Format, page},
        select::{Batch, LARGEST_BATCH, Selection},
    },
};

#[derive(Args)]
pub struct Arguments {
    /// Such as `notes.txt#line=10,20`, `a.py:12`, `s3://bucket/key#L3`, a folder to search, or `-#L3` for standard input
    #[arg(value_name = "FILE-OR-URL#FRAGMENT")]
    pub target: OsString,
    #[command(flatten)]
    pub flags: Flags,
    /// Answer each quote, link and selector in this JSON array, or with - in the one on standard input
    #[arg(long, value_name = "FILE", conflicts_with = "link", help_heading = "Selecting")]
    pub batch: Option<PathBuf>,
    /// Print a whole link in place of the slice, or with --link=URL one through that server. It implies --pin passage
    #[arg(long, value_name = "SERVER", num_args = 0..=1, require_equals = true, value_parser = base_url, conflicts_with_all = [SEARCH, FOLLOW.name, COUNT.name, FORMAT.name], help_heading = "Links")]
    pub link: Option<Option<Url>>,
    #[command(flatten, next_help_heading = FetchFlags::HEADING)]
    pub fetch: FetchFlags,
}

impl Arguments {
    /// The link's fragment, the flags and the check that `--link` implies, as a query.
    pub fn query(&self, link: &Link<Location>) -> String {
        let fragment = link.fragment.as_ref().map(|fragment| pair(FRAGMENT.name, fragment));
        let pin =
            (self.link.is_some() && !self.flags.has(PIN.name)).then(|| pair(PIN.name, "passage"));
        let flags = (!self.flags.query.is_empty()).then(|| self.flags.query.clone());
        Vec::from_iter([fragment, flags, pin].into_iter().flatten()).join("&")
    }

    /// How texts are fetched.
    pub fn settings(&self) -> Result<Settings, StartError> {
        let settings = self.fetch.settings(Policy::unrestricted(), Proxy::FromEnvironment)?;
        Ok(Settings { relays_errors: true, ..settings })
    }

    /// The search, if there is one and `link` names a folder on disk or in a bucket.
    pub fn folder_search(&self, link: &Link<Location>) -> Result<Option<folder_search::Request>> {
        let is_a_folder = match &link.place {
            Location::Path(path) => path.is_dir(),
            Location::Object(object) => object.key.is_empty() || object.key.ends_with('/'),
            Location::Url(_) | Location::StandardInput => false,
        };
        if !is_a_folder || self.batch.is_some() {
            let flag = [GLOB.name, AFTER.name].into_iter().find(|name| self.flags.has(name));
            return flag.map_or(Ok(None), |flag| {
                Err(Kind::BadParameter.because(format!(
                    "--{flag} goes with a folder on disk or in a bucket; name one"
                )))
            });
        }
        let pairs = Pairs::of(&self.flags.query);
        let format = FORMAT.get(&pairs)?.unwrap_or(Format::Plain);
        options::read_for_folder(&pairs, link.fragment.is_some(), format)
    }

    /// What is asked of the text that `link` names, and how it is to look.
    pub fn request(&self, link: &Link<Location>) -> Result<Request> {
        if let Some(path) = &self.batch {
            let mut request =
                options::read_for_batch(&Pairs::of(&self.flags.query), link.fragment.is_some())?;
            request.slices.selection = Selection::Batch(Arc::new(read_batch(path, &link.place)?));
            return Ok(request);
        }
        // Even for a page, since it is the exit status that tells a script.
        let query = format!("{}&{}", self.query(link), pair(INVALID.name, "error"));
        let pairs = Pairs::of(&query);
        let format = FORMAT.get(&pairs)?.unwrap_or(Format::Plain);
        let mut request = options::read(&pairs, link.fragment.as_deref(), format)?;
        if let Some(page) = &mut request.output.page {
            page.place = place(&link.place);
        }
        request.output.source = address(&link.place);
        Ok(request)
    }
}

fn read_batch(path: &Path, text: &Location) -> Result<Batch> {
    let (mut bytes, most) = (Vec::new(), LARGEST_BATCH as u64 + 1);
    let read = match (path.to_str(), text) {
        (Some("-"), Location::StandardInput) => {
            return Err(Kind::BadParameter.because(
                "the text and the batch cannot both be standard input; name a file for one",
            ));
        }
        (Some("-"), _) => io::stdin().take(most).read_to_end(&mut bytes),
        _ => File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes)),
    };
    read.map_err(|error| {
        let name = quoted(&path.to_string_lossy());
        Kind::BadParameter
            .because(format!("the batch {name} cannot be read ({error}); name a file, or -"))
    })?;
    Batch::parse(&bytes)
}

/// A URL of the text, which is relative if its path is.
fn address(location: &Location) -> String {
    match location {
        Location::Url(url) => without_credentials(url).into(),
        Location::Path(path) if path.is_absolute() => {
            format!("file://{}", escape_path(path.as_os_str().as_bytes()))
        }
        Location::Path(path) => escape_path(path.as_os_str().as_bytes()),
        Location::StandardInput => "-".into(),
        Location::Object(object) => {
            format!("s3://{}/{}", object.bucket, escape_path(object.key.as_bytes()))
        }
    }
}

fn place(location: &Location) -> page::Place {
    let name = match location {
        Location::Url(url) => {
            return page::Place { remote: Some(url.clone()), ..page::Place::default() };
        }
        Location::Path(path) => path.file_name().unwrap_or_default().as_bytes(),
        Location::StandardInput => b"-",
        Location::Object(object) => object.key.rsplit('/').next().unwrap_or_default().as_bytes(),
    };
    page::Place { path: escape_url(name), ..page::Place::default() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn get_has_a_flag_for_just_the_options_that_declare_one() {
        let get = Arguments::augment_args(clap::Command::new("get"));
        for option in options::declared::ALL {
            let flag = get.get_arguments().find(|flag| flag.get_long() == Some(option.name));
            // That flag is an end of `during`, and that option is the viewer's.
            assert_eq!(
                flag.is_some(),
                option.heading().is_some() || option.name == "since",
                "{}",
                option.name
            );
        }
    }
}
