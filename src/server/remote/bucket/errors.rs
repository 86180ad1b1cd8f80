//! A store's failures, as lines that name the cause and what to do. None holds a key or an endpoint.

use reqwest::{StatusCode, header::HeaderMap};

use crate::{
    library::error::{Error, Kind},
    server::remote::http,
};

pub const UNREACHABLE_KEY: &str = "a key with an empty part, a part that is . or .., or a control character cannot be read; rename the object";

/// A response with an error's status. `object_store` would keep little of it but its text.
#[derive(Debug, thiserror::Error)]
#[error("the store answered {status}")]
pub struct Refusal {
    pub status: StatusCode,
    /// S3's name for the error, such as `NoSuchKey`.
    code: String,
    /// The bucket's own.
    region: Option<String>,
    retry_after: Option<u32>,
}

impl Refusal {
    pub fn new(status: StatusCode, headers: &HeaderMap, body: &str) -> Self {
        let is_name = |text: &&str| {
            text.len() < 64 && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };
        let element = |name: &str| {
            let (_, rest) = body.split_once(&format!("<{name}>"))?;
            rest.split('<').next().filter(is_name)
        };
        let region = headers.get("x-amz-bucket-region").and_then(|value| value.to_str().ok());
        Self {
            status,
            code: element("Code").unwrap_or_default().to_owned(),
            region: region.filter(is_name).or_else(|| element("Region")).map(str::to_owned),
            retry_after: http::retry_after(headers),
        }
    }

    fn explain(&self) -> Error {
        let answer = format!("{} {}", self.status.as_u16(), self.code);
        let say = |kind: Kind, cause: &str, hint: &str| {
            kind.because(format!("{cause} ({}); {hint}", answer.trim_end()))
        };
        let failed = |cause, hint| say(Kind::OriginFailed, cause, hint);
        match (self.status.as_u16(), &*self.code) {
            (_, "NoSuchBucket") => {
                failed("there is no such bucket", "check its name, and AWS_ENDPOINT_URL")
            }
            (404, _) => say(
                Kind::NotFound,
                "the bucket has no such key",
                "check the name against its folder's listing",
            ),
            (301 | 307, _)
            | (
                _,
                "AuthorizationHeaderMalformed"
                | "IllegalLocationConstraintException"
                | "InvalidRegion",
            ) => {
                let region = self.region.as_deref().unwrap_or("the bucket's");
                failed("the bucket is in another region", &format!("set AWS_REGION to {region}"))
            }
            (_, "InvalidAccessKeyId" | "SignatureDoesNotMatch") => failed(
                "the store refused the credentials",
                "check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
            ),
            (_, "ExpiredToken" | "InvalidToken" | "TokenRefreshRequired") => {
                failed("the credentials have expired", "renew AWS_SESSION_TOKEN and its keys")
            }
            (_, "RequestTimeTooSkewed") => {
                failed("the store's clock differs from this machine's", "set the clock")
            }
            (_, "InvalidObjectState") => {
                say(Kind::Unreadable, "the object is archived", "restore it first")
            }
            (401 | 403, _) => say(
                Kind::Unreadable,
                "the store denied access",
                "allow s3:GetObject and s3:ListBucket for these credentials",
            ),
            (429 | 503, _) => {
                say(Kind::Busy, "the store is throttling requests", "try again shortly")
                    .with_retry_after(self.retry_after)
            }
            _ => failed("the store refused the request", "try again later"),
        }
    }
}

/// Whether a range starts after the object's end.
pub fn is_past_the_end(error: &object_store::Error) -> bool {
    cause::<Refusal>(error)
        .is_some_and(|refusal| refusal.status == StatusCode::RANGE_NOT_SATISFIABLE)
}

/// For a request that has failed.
pub fn explain(error: &object_store::Error) -> Error {
    explain_or(error, "the store's answer was not as S3's would be; check AWS_ENDPOINT_URL")
}

/// For credentials that could not be obtained, before the store was asked anything.
pub fn explain_credentials(error: &object_store::Error) -> Error {
    tracing::warn!(%error, "there are no credentials for the bucket");
    let what = match (cause::<Refusal>(error), cause::<Error>(error)) {
        (Some(refusal), _) => {
            format!("their service answered {} {}", refusal.status.as_u16(), refusal.code)
        }
        (_, Some(ours)) => ours.to_string().replace("the origin", "their service"),
        _ => "their token or their service's answer could not be read".to_owned(),
    };
    Kind::OriginFailed.because(format!(
        "the credentials for the bucket could not be obtained: {}; check this machine's role, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
        what.split(';').next().unwrap_or_default().trim_end()
    ))
}

/// Whether the store has answered, but the library could not use that.
pub fn is_unusable_answer(error: &object_store::Error) -> bool {
    cause::<Refusal>(error).is_none() && cause::<Error>(error).is_none()
}

/// For a body that has failed, and that the library could not resume.
pub fn explain_cut(error: &object_store::Error) -> Error {
    explain_or(error, "the store cut the download off; try again")
}

fn explain_or(error: &object_store::Error, otherwise: &'static str) -> Error {
    if let Some(refusal) = cause::<Refusal>(error) {
        return refusal.explain();
    }
    if let Some(ours) = cause::<Error>(error) {
        return ours.clone();
    }
    tracing::warn!(%error, "the store's answer could not be used");
    Kind::OriginFailed.because(otherwise)
}

fn cause<T: std::error::Error + 'static>(error: &object_store::Error) -> Option<&T> {
    let first: &(dyn std::error::Error + 'static) = error;
    std::iter::successors(Some(first), |error| error.source())
        .find_map(|error| error.downcast_ref())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_of_credentials_is_not_blamed_on_the_bucket() {
        let refusal = Refusal::new(StatusCode::NOT_FOUND, &HeaderMap::new(), "");
        let error = object_store::Error::Generic { store: "S3", source: refusal.into() };
        let explained = explain_credentials(&error);
        assert_eq!(explained.kind, Kind::OriginFailed);
        assert!(
            explained.to_string().contains("could not be obtained: their service answered 404;")
        );
    }
}
