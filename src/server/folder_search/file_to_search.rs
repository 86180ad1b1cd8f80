//! A file that is to be searched, and how far it has been opened.

use std::sync::Arc;

use super::walk::Group;
use crate::{
    library::{error::Error, fragment::Selector, source::Source},
    server::{paths::RelativePath, series::Member, tree::Opener},
};

/// A file to be searched.
#[derive(Clone)]
pub struct FileToSearch {
    pub path: RelativePath,
    /// That of its group.
    pub group: RelativePath,
    pub access: Access,
    /// Set for a file of a series.
    pub member: Option<Member>,
    /// The lines that are left to search, if not all are.
    pub lines: Option<Selector>,
    pub is_last_of_its_group: bool,
}

#[derive(Clone)]
pub enum Access {
    InMemory(Arc<Source>),
    /// The version of a log that went with the rest of its series. Its first bytes are kept, to know its copy by if it
    /// is truncated.
    Version {
        source: Arc<Source>,
        start: Arc<[u8]>,
    },
    Open(Opener),
    /// It is opened in its turn. With it may be its series in a bucket, which must then still be the same.
    Later(Option<Vec<Member>>),
    Failed(Error),
    /// It is known to have no line for this search, or has given them all.
    Needless,
}

impl Access {
    /// `None` if the file is not open.
    pub fn opener(&self) -> Option<Opener> {
        match self.clone() {
            Self::InMemory(source) | Self::Version { source, .. } => {
                Some(Arc::new(move |_| Ok(source.clone())))
            }
            Self::Open(opener) => Some(opener),
            Self::Later(_) | Self::Failed(_) | Self::Needless => None,
        }
    }
}

impl Group {
    /// The group itself as a file.
    pub fn file(&self, access: Access) -> FileToSearch {
        let (path, group) = (self.path.clone(), self.path.clone());
        FileToSearch { path, group, access, member: None, lines: None, is_last_of_its_group: false }
    }

    pub fn member(&self, member: Member, access: Access) -> FileToSearch {
        FileToSearch { path: member.path.clone(), member: Some(member), ..self.file(access) }
    }
}
