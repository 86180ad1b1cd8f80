//! Settings, from flags, variables and a TOML file, and the files that they name.

mod file;
mod flags;

use std::{path::Path, sync::Arc};

pub use file::File;
pub use flags::{FetchFlags, Flags, LogFormat};
use rustls::pki_types::{CertificateDer, pem::PemObject};

use crate::{
    fragment::{Fragment, Selector},
    library::slice_bytes,
    source::{
        SpoolLimits, SpoolPool,
        change::AppendOnly,
        remote::{Policy, Proxy, Settings},
    },
};

/// Why the program cannot start: one line for the operator, with the cause and the cure.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StartError(pub String);

impl Flags {
    pub fn token(&self) -> Result<Option<String>, StartError> {
        self.token_file.as_deref().map(|path| read_secret(path, "token-file")).transpose()
    }

    pub fn append_only(&self) -> Result<AppendOnly, StartError> {
        let globs = self.append_only.iter().flat_map(|globs| globs.0.clone());
        AppendOnly::new(globs).map_err(|error| StartError(format!("append-only: {error}")))
    }

    /// `None` if nothing may be fetched.
    pub fn remote(&self, file: &File) -> Result<Option<Settings>, StartError> {
        let policy = Policy { hosts: self.allow_host.clone(), private: self.allow_private.clone() };
        // Parsed here, since clap would repeat a bad value, password and all.
        let proxy = self.proxy.as_deref().map(flags::http_url).transpose();
        let proxy = proxy
            .map_err(|cure| StartError(format!("proxy: {cure}")))?
            .map_or(Proxy::None, Proxy::At);
        let settings = || {
            Ok(Settings { credentials: file.credentials()?, ..self.fetch.settings(policy, proxy)? })
        };
        (!self.no_remote).then(settings).transpose()
    }
}

impl FetchFlags {
    /// `max_fills` is how many texts may be downloaded or inflated at once.
    pub fn spool_pool(&self, max_fills: usize) -> Result<Arc<SpoolPool>, StartError> {
        // The default is not tried, so that plain local files can be served from a read-only system.
        if let Some(folder) = &self.spool_dir {
            tempfile::tempfile_in(folder).map_err(|error| {
                StartError(format!(
                    "cannot write in spool-dir {}: {}; name a writable folder",
                    folder.display(),
                    error.kind()
                ))
            })?;
        }
        let folder = self.spool_dir.clone().unwrap_or_else(std::env::temp_dir);
        Ok(SpoolPool::new(SpoolLimits {
            folder,
            largest: self.max_remote_size,
            budget: self.spool_size,
            max_fills,
        }))
    }

    pub fn settings(&self, policy: Policy, proxy: Proxy) -> Result<Settings, StartError> {
        Ok(Settings {
            policy,
            proxy,
            credentials: Vec::new(),
            authorities: self
                .ca_file
                .as_deref()
                .map(read_certificates)
                .transpose()?
                .unwrap_or_default(),
            timeout: self.remote_timeout,
            deadline: self.remote_deadline,
        })
    }
}

fn read_certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, StartError> {
    let pem = read_text(path, "ca-file")?;
    match CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(StartError(format!(
            "ca-file {} holds no certificate; give a PEM file",
            path.display()
        ))),
    }
}

fn read_secret(path: &Path, setting: &str) -> Result<String, StartError> {
    match read_text(path, setting)?.trim() {
        secret if secret.is_empty() || secret.contains(char::is_control) => Err(StartError(
            format!("{setting} {} must hold the secret, on one line", path.display()),
        )),
        secret => Ok(secret.to_owned()),
    }
}

/// A small file, read like any other text, so that it does not matter how an editor saved it.
fn read_text(path: &Path, setting: &str) -> Result<String, StartError> {
    let problem = |cause: &dyn std::fmt::Display| {
        StartError(format!(
            "cannot read {setting} {}: {cause}; check the path and the file",
            path.display()
        ))
    };
    let bytes = std::fs::read(path).map_err(|error| problem(&error))?;
    let whole = Fragment::plain([Selector::WHOLE]);
    slice_bytes(&bytes, &whole).map_err(|error| problem(&error))
}
