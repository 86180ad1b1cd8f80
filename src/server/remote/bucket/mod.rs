//! The objects under one prefix of an S3 bucket, through `object_store`.
//!
//! An object has the URL `s3://bucket/PATH`, where the path starts from the prefix. So no URL names
//! anything outside it.

mod credentials;
mod errors;
mod listing;
mod transport;

use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::{
    Attribute, BackoffConfig, ClientConfigKey, GetOptions, GetRange, GetResult, ObjectStore,
    RetryConfig,
    aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey},
    path::Path,
};
use percent_encoding::percent_decode_str;
use reqwest::{
    StatusCode,
    header::{
        ACCEPT_RANGES, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_RANGE,
        CONTENT_TYPE, ETAG, IF_NONE_MATCH, LAST_MODIFIED,
    },
};
use url::Url;

use super::{
    Settings,
    response::{Request, Response},
};
use crate::{
    library::error::{Error, Kind, Result},
    server::link::BucketPath,
};
pub use credentials::Environment;

/// A client for one prefix of one bucket.
pub struct Bucket {
    store: AmazonS3,
    /// Empty, or ending in a slash.
    prefix: String,
}

impl Bucket {
    /// It reads the system's certificates, and so blocks, but asks nothing of the store yet. The
    /// error is a line for the operator.
    pub fn new(
        path: &BucketPath,
        environment: Environment,
        settings: &Settings,
    ) -> Result<Self, String> {
        let prefix = path.key.trim_end_matches('/');
        if prefix.starts_with('/') || Path::parse(prefix).is_err() {
            return Err(errors::UNREACHABLE_KEY.into());
        }
        let mut builder = AmazonS3Builder::new();
        for (key, value) in environment.0 {
            builder = builder.with_config(key, value);
        }
        // An endpoint is the operator's own choice, so it may be plain HTTP.
        let timeout = humantime::format_duration(settings.timeout).to_string();
        builder = builder
            .with_allow_http(true)
            .with_config(AmazonS3ConfigKey::Client(ClientConfigKey::ConnectTimeout), timeout);
        let backoff =
            BackoffConfig { max_backoff: Duration::from_secs(1), ..BackoffConfig::default() };
        let store = builder
            .with_bucket_name(&path.bucket)
            .with_retry(RetryConfig { backoff, max_retries: 2, retry_timeout: settings.timeout })
            .with_http_connector(
                transport::Connector::new(settings).map_err(|error| error.to_string())?,
            )
            .build()
            .map_err(|error| format!("{error}; check the AWS_* variables"))?;
        Ok(Self {
            store,
            prefix: if prefix.is_empty() { String::new() } else { format!("{prefix}/") },
        })
    }

    /// The URL of the object at `path` under the prefix. It fails if no object can be reached there.
    pub fn url(path: &str) -> Result<Url> {
        if path.is_empty() || path.ends_with('/') {
            return Err(Kind::NotText.because("this is a bucket or a folder; name an object in it"));
        }
        if !Path::parse(path).is_ok_and(|parsed| parsed.as_ref() == path) {
            return Err(Kind::NotFound.because(errors::UNREACHABLE_KEY));
        }
        let mut url = Url::parse("s3://bucket/").map_err(Error::internal)?;
        url.path_segments_mut()
            .map_err(|()| Error::internal("no path"))?
            .clear()
            .extend(path.split('/'));
        Ok(url)
    }

    /// The whole key of what is at `path` under the prefix.
    pub fn key(&self, path: &str) -> String {
        format!("{}{path}", self.prefix)
    }

    /// The store, once there are credentials for it. The library would get them by itself, but its failure to do
    /// so looks like the store's.
    async fn store(&self) -> Result<&AmazonS3> {
        let credentials = self.store.credentials().get_credential().await;
        credentials.map(|_| &self.store).map_err(|error| errors::explain_credentials(&error))
    }

    /// An object, or a range of it. Like a file, it is checked for changes by every request.
    pub(super) async fn get(
        &self,
        url: &Url,
        request: &Request,
        settings: &Settings,
    ) -> Result<Response> {
        let path = percent_decode_str(url.path().trim_start_matches('/')).decode_utf8_lossy();
        let key = Path::parse(self.key(&path)).map_err(Error::internal)?;
        let known_tag = request.headers.get(IF_NONE_MATCH).and_then(|tag| tag.to_str().ok());
        let mut options = GetOptions {
            if_none_match: known_tag.map(str::to_owned),
            range: request.range.clone().map(|range| match range.end {
                u64::MAX => GetRange::Offset(range.start),
                _ => GetRange::Bounded(range),
            }),
            ..GetOptions::default()
        };
        let bodiless = |status| {
            Ok(Response::translated(status, Vec::new(), stream::empty().boxed(), settings))
        };
        let store = self.store().await?;
        loop {
            match store.get_opts(&key, options.clone()).await {
                Ok(object) => {
                    // SeaweedFS, for one, answers for a folder with an empty object.
                    let is_empty = object.meta.size == 0;
                    if is_empty && self.has_keys_under(&format!("{path}/")).await == Ok(true) {
                        return Err(
                            Kind::NotFound.because("this is a folder; name an object in it")
                        );
                    }
                    return Ok(response_for(object, options.range.is_some(), settings));
                }
                Err(object_store::Error::NotModified { .. }) => {
                    return bodiless(StatusCode::NOT_MODIFIED);
                }
                Err(error) if errors::is_past_the_end(&error) => {
                    return bodiless(StatusCode::RANGE_NOT_SATISFIABLE);
                }
                // It has ignored or botched the range. The whole object then says so, as it does for a URL.
                Err(error)
                    if errors::is_unusable_answer(&error) && options.range.take().is_some() => {}
                Err(error) => return Err(errors::explain(&error)),
            }
        }
    }
}

/// An object in HTTP's terms.
fn response_for(object: GetResult, is_a_range: bool, settings: &Settings) -> Response {
    let (range, size) = (object.range.clone(), object.meta.size);
    let attribute = |name| object.attributes.get(&name).map(|value| value.to_ascii_lowercase());
    let (tag, media_type) = (object.meta.e_tag.clone(), attribute(Attribute::ContentType));
    let caching = format!("no-cache, {}", attribute(Attribute::CacheControl).unwrap_or_default());
    let mut headers = vec![(CACHE_CONTROL, caching), (ACCEPT_RANGES, "bytes".into())];
    // It dates a log that has no years. Without a tag, it would also be taken for a validator.
    if tag.is_some() && object.meta.last_modified.timestamp() > 0 {
        headers.push((
            LAST_MODIFIED,
            object.meta.last_modified.format("%a, %d %b %Y %T GMT").to_string(),
        ));
    }
    headers.extend(tag.map(|tag| (ETAG, tag)));
    headers.extend(media_type.map(|media_type| (CONTENT_TYPE, media_type)));
    // A store encodes nothing for the transfer, so gzip and zstd are how the object is stored, as for a file.
    let codings = attribute(Attribute::ContentEncoding).unwrap_or_default();
    headers.push((CONTENT_ENCODING, codings.replace("gzip", "").replace("zstd", "")));
    let status = if is_a_range {
        let last = range.end.saturating_sub(1);
        headers.push((CONTENT_RANGE, format!("bytes {}-{last}/{size}", range.start)));
        StatusCode::PARTIAL_CONTENT
    } else {
        headers.push((CONTENT_LENGTH, size.to_string()));
        StatusCode::OK
    };
    let bytes = object.into_stream().map_err(|error| errors::explain_cut(&error));
    Response::translated(status, headers, bytes.boxed(), settings)
}
