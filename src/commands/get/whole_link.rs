//! The link that `get --link` prints.

use std::{
    os::unix::ffi::OsStrExt,
    path::{Component, Path},
};

use url::Url;

use crate::{
    library::{
        error::{Kind, Result},
        text::{Eol, Reading},
    },
    server::{
        escape::escape_url,
        link::{Location, without_credentials},
    },
};

/// What goes before the fragment in a link to the text at `place`: in one for `get`, or else in one for the
/// `server`, which is taken to serve the current folder or the whole bucket. It has no user name or password.
pub fn start(place: &Location, server: Option<&Url>, reading: Reading) -> Result<String> {
    let mut address = match (place, server) {
        (Location::StandardInput, _) => {
            return Err(Kind::BadParameter.because("standard input has no link; name a file"));
        }
        (Location::Path(path), None) => return Ok(format!("{}#", path.display())),
        (Location::Object(object), None) => {
            return Ok(format!("s3://{}/{}#", object.bucket, object.key));
        }
        (Location::Url(url), None) => return Ok(format!("{}#", without_credentials(url))),
        (Location::Path(path), Some(server)) => format!("{server}{}?", under_the_root(path)?),
        (Location::Object(object), Some(server)) => {
            format!("{server}{}?", under_the_root(object.key.as_ref())?)
        }
        (Location::Url(url), Some(server)) => {
            format!("{server}?url={}&", escape_url(without_credentials(url).as_str().as_bytes()))
        }
    };
    if let Some(charset) = reading.charset {
        address += &format!("charset={}&", charset.name);
    }
    if reading.eol == Eol::Lf {
        address += "eol=lf&";
    }
    Ok(address)
}

fn under_the_root(path: &Path) -> Result<String> {
    let mut names = Vec::new();
    let root = std::env::current_dir().unwrap_or_default();
    for component in path.strip_prefix(root).unwrap_or(path).components() {
        match component {
            Component::Normal(name) => names.push(escape_url(name.as_bytes())),
            Component::CurDir => {}
            Component::ParentDir if names.pop().is_some() => {}
            _ => {
                return Err(Kind::BadParameter.because(
                    "the file is not under this folder; run get --link in the folder that the server serves",
                ));
            }
        }
    }
    Ok(names.join("/"))
}
