//! Settings, from flags, variables and a TOML file, and the files that they name.

mod file;
mod flags;

use std::{
    env,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

pub use file::File;
pub use flags::{FetchFlags, Flags, LogFormat, base_url, variable};
use globset::GlobSet;
use rustls::pki_types::{CertificateDer, pem::PemObject};

use crate::{
    library::{
        api::slice_bytes,
        fragment::{Fragment, Selector},
        source::{
            Limit, SpoolLimits, SpoolPool,
            gzip::{GzipPool, IndexFolder},
        },
    },
    server::{
        append_only::AppendOnly,
        driver::FillSlots,
        link::BucketPath,
        paths::AllowHidden,
        remote::{
            self, Policy, Proxy, Settings,
            bucket::{Bucket, Environment},
        },
        share::Keys,
    },
};

/// Why the program cannot start: one line for the operator, with the cause and the cure.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StartError(pub String);

impl Flags {
    /// The access token, read from `token-file`. `None` if that is not set.
    pub fn token(&self) -> Result<Option<String>, StartError> {
        self.token_file.as_deref().map(|path| read_secret(path, "token-file")).transpose()
    }

    /// The keys for share links, read from `share-key-file`. There are none if that is not set.
    pub fn share_keys(&self) -> Result<Keys, StartError> {
        let Some(path) = &self.share_key_file else { return Ok(Keys::default()) };
        // Appending cannot destroy a key that links still need.
        let cure = format!("add a secret with: openssl rand -base64 32 >> {}", path.display());
        let secrets = read_text(path, "share-key-file")
            .map_err(|error| StartError(format!("{error}, or {cure}")))?;
        Keys::parse(&secrets).map_err(|problem| {
            StartError(format!("share-key-file {}: {problem}; {cure}", path.display()))
        })
    }

    /// As [`FetchFlags::spool_pool`]. No text of a bucket that is the root is held to `max-remote-size`.
    pub fn spool_pool(&self) -> Result<Arc<SpoolPool>, StartError> {
        let mut flags = self.fetch.clone();
        if BucketPath::parse(self.root.as_os_str()).is_some() {
            flags.max_inflated_size.get_or_insert(GzipPool::DEFAULT_LIMIT);
        }
        flags.spool_pool(self.max_downloads)
    }

    /// The setting, or its default.
    pub fn header_timeout(&self) -> Duration {
        self.header_timeout.unwrap_or(Duration::from_secs(10))
    }

    /// The setting, or else `header-timeout` if that is set. The default outlasts the 60 s for which many load
    /// balancers keep a connection.
    pub fn keep_alive_timeout(&self) -> Duration {
        self.keep_alive_timeout.or(self.header_timeout).unwrap_or(Duration::from_secs(75))
    }

    /// The globs of `append-only`, compiled.
    pub fn append_only(&self) -> Result<AppendOnly, StartError> {
        let globs = self.append_only.iter().flat_map(|globs| globs.0.clone());
        AppendOnly::new(globs).map_err(|error| StartError(format!("append-only: {error}")))
    }

    /// The globs of `allow-hidden`, compiled. A file that is the root needs none, since it was named.
    pub fn allow_hidden(&self) -> Result<AllowHidden, StartError> {
        if self.root.is_file() {
            return Ok(AllowHidden::all());
        }
        let globs = GlobSet::new(self.allow_hidden.iter().flat_map(|globs| &globs.0));
        globs.map(AllowHidden).map_err(|error| StartError(format!("allow-hidden: {error}")))
    }

    /// How to fetch for `url=`. `None` if nothing may be fetched.
    pub fn remote(&self, file: &File) -> Result<Option<Settings>, StartError> {
        let proxy = self.proxy()?;
        if self.no_remote {
            return Ok(None);
        }
        let credentials = file.credentials()?;
        Ok(Some(Settings { credentials, headers: remote::loop_marker(), ..self.settings(proxy)? }))
    }

    /// The bucket that is the root, if one is, and how to fetch from it.
    pub fn bucket(&self) -> Result<Option<(Bucket, Settings)>, StartError> {
        let Some(path) = BucketPath::parse(self.root.as_os_str()) else { return Ok(None) };
        let path = path.map_err(|error| StartError(format!("root: {error}")))?;
        let settings = self.settings(self.proxy()?)?;
        Ok(Some((self.fetch.bucket(&path, &settings)?, settings)))
    }

    fn settings(&self, proxy: Proxy) -> Result<Settings, StartError> {
        let (hosts, private) = (self.allow_host.clone(), self.allow_private.clone());
        let policy = Policy { hosts, private, allows_any_ftp_port: false };
        Ok(Settings { append_only: self.append_only()?, ..self.fetch.settings(policy, proxy)? })
    }

    fn proxy(&self) -> Result<Proxy, StartError> {
        // Parsed here, since clap would repeat a bad value, password and all.
        let Some(proxy) = &self.proxy else { return Ok(Proxy::None) };
        let url = flags::http_url(proxy).map_err(|cure| StartError(format!("proxy: {cure}")))?;
        Ok(Proxy::At(url))
    }
}

impl FetchFlags {
    /// The pool for downloaded and inflated texts, of which `max_fills` may be filled at once. It fails if
    /// `spool-dir` is set and cannot be written in.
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
        let limits = SpoolLimits {
            folder,
            largest: self.max_remote_size.unwrap_or(SpoolLimits::DEFAULT_LARGEST),
            budget: self.spool_size,
            fills: Some(Arc::new(FillSlots::new(max_fills))),
        };
        let limit = match (self.max_inflated_size, self.max_remote_size) {
            (None, Some(bytes)) => Limit::set_by("max-remote-size", bytes),
            (bytes, _) => {
                Limit::set_by("max-inflated-size", bytes.unwrap_or(GzipPool::DEFAULT_LIMIT))
            }
        };
        let folder = self.cache_dir().map(|path| IndexFolder { path, budget: self.cache_size });
        Ok(SpoolPool::new(limits, GzipPool::new(limit, folder)))
    }

    /// The setting, or its default. `None` if nothing is to be saved, or the user has no cache folder.
    pub fn cache_dir(&self) -> Option<PathBuf> {
        let variable =
            |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        // systemd gives a list, if the unit names several.
        let of_systemd = || env::split_paths(&variable("CACHE_DIRECTORY")?).next();
        let of_user =
            || variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
        let default = || of_systemd().or_else(|| Some(of_user()?.join("textslice")));
        self.cache_dir.clone().or_else(default).filter(|_| self.cache_size > 0)
    }

    /// How to fetch, with no credentials or extra headers. It fails if `ca-file` is set and holds no certificate.
    pub fn settings(&self, policy: Policy, proxy: Proxy) -> Result<Settings, StartError> {
        let authorities = match &self.ca_file {
            Some(path) => read_certificates(path, "ca-file")?,
            None => Vec::new(),
        };
        let (timeout, deadline) = (self.remote_timeout, self.remote_deadline);
        Ok(Settings { policy, proxy, authorities, timeout, deadline, ..Settings::default() })
    }

    /// The objects under a prefix, with the credentials that the `AWS_*` variables give.
    pub fn bucket(&self, prefix: &BucketPath, settings: &Settings) -> Result<Bucket, StartError> {
        let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        let variables = std::env::vars_os().map(|(name, value)| (text(name), text(value)));
        let environment =
            Environment::new(variables, self.instance_credentials).map_err(StartError)?;
        let mut settings = settings.clone();
        if let Some(path) = std::env::var_os("AWS_CA_BUNDLE").filter(|path| !path.is_empty()) {
            settings.authorities.extend(read_certificates(path.as_ref(), "AWS_CA_BUNDLE")?);
        }
        Bucket::new(prefix, environment, &settings).map_err(StartError)
    }
}

fn read_certificates(
    path: &Path,
    setting: &str,
) -> Result<Vec<CertificateDer<'static>>, StartError> {
    let pem = read_text(path, setting)?;
    match CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        _ => Err(StartError(format!(
            "{setting} {} holds no certificate; give a PEM file",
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
