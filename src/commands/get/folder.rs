//! `get` on more than one file: a search of a folder, and the folder around a log that may have been rotated.

use std::{os::unix::ffi::OsStrExt, path::Path, sync::Arc};

use futures_util::TryStreamExt;
use parking_lot::Mutex;

use super::{Arguments, Failure, colours::Terminal};
use crate::{
    commands::note,
    library::{
        error::{Error, Kind},
        source::Progress,
    },
    server::{
        append_only::AppendOnly,
        charsets::Charsets,
        driver::Driver,
        folder_search::{self, Part, Request},
        link::{BucketPath, Location},
        local::{self, Files},
        paths::{AllowHidden, RelativePath},
        remote::BucketRoot,
        tree::{Root, Tree},
    },
};

/// Prints the lines that a search finds below a folder. It fails at the end if a file had to be left out.
pub async fn search(
    arguments: &Arguments,
    folder: &Location,
    request: Request,
) -> Result<(), Failure> {
    let Request { search, output, reading, .. } = &request;
    let mut terminal = Terminal::new(
        output.prints_lines().then(|| search.clone()),
        output.style.has_numbers,
        reading.eol,
    );
    let Some(root) = root(arguments, folder)? else { return Ok(()) };
    let tree = tree(root, AllowHidden::default(), None);
    let top = RelativePath::new(b"", &tree.allow_hidden)?;
    let mut answer = folder_search::run(Arc::new(tree), top, request, usize::MAX).await?;
    let mut is_complete = true;
    while let Some(part) = answer.parts.try_next().await? {
        match part {
            Part::Output { label, bytes } => {
                terminal.label = label;
                terminal.print(&bytes)?;
            }
            Part::Skipped(skipped) => {
                note(&format_args!("{}: {}", skipped.name, skipped.detail));
                is_complete = false;
            }
        }
    }
    terminal.flush()?;
    if let Some(cursor) = answer.next {
        note(&format_args!(
            "more lines may match; add --limit all, or go on with --after {cursor}"
        ));
    }
    if is_complete { Ok(()) } else { Err(Failure::Skipped) }
}

/// The folder that a file or an object is in, and its name there. `None` if it has none that can be listed.
pub fn around_a_file(
    arguments: &Arguments,
    file: &Location,
    progress: Option<Arc<Mutex<Progress>>>,
) -> Result<Option<(Tree, Vec<u8>)>, Failure> {
    let (folder, name) = match file {
        Location::Path(path) if let Some((folder, name)) = path.parent().zip(path.file_name()) => {
            (Location::Path(Path::new(".").join(folder)), name.as_bytes())
        }
        Location::Object(object) => {
            let whole_bucket = BucketPath { key: String::new(), ..object.clone() };
            (Location::Object(whole_bucket), object.key.as_bytes())
        }
        _ => return Ok(None),
    };
    Ok(match root(arguments, &folder) {
        Err(Failure::Text(_)) => None,
        root => root?.map(|root| (tree(root, AllowHidden::all(), progress), name.to_vec())),
    })
}

/// `None` for a place that is not on disk or in a bucket.
fn root(arguments: &Arguments, folder: &Location) -> Result<Option<Root>, Failure> {
    let spools = arguments.fetch.spool_pool(usize::MAX)?;
    Ok(match folder {
        Location::Path(path) => {
            let root = local::Root::new(path).map_err(|error| match error.kind() {
                std::io::ErrorKind::PermissionDenied => Error::from(error),
                _ => Kind::NotFound
                    .because(format!("cannot open the folder: {error}; check the path")),
            })?;
            Some(Root::Folder(Arc::new(Files::new(
                root,
                Charsets::default(),
                AppendOnly::default(),
                spools,
            ))))
        }
        Location::Object(prefix) => {
            let settings = arguments.settings()?;
            let bucket = arguments.fetch.bucket(prefix, &settings)?;
            Some(Root::Bucket(BucketRoot::new(bucket, settings, Charsets::default(), spools)))
        }
        Location::Url(_) | Location::StandardInput => None,
    })
}

fn tree(root: Root, allow_hidden: AllowHidden, progress: Option<Arc<Mutex<Progress>>>) -> Tree {
    Tree {
        root,
        allow_hidden,
        logs: AppendOnly::default(),
        times: Default::default(),
        driver: Driver::unlimited(progress),
    }
}
