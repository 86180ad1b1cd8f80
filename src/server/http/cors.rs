//! Which other sites' scripts may read responses.

use std::time::Duration;

use axum::http::{HeaderName, HeaderValue, Method, header};
use tower_http::cors::{AllowOrigin, CorsLayer};

use super::headers::{OWN_HEADERS, TEXT_FRAGMENT};

/// `origins` are those of `cors-origin`. With none, there is no layer.
pub fn layer(origins: &[String]) -> Option<CorsLayer> {
    if origins.is_empty() {
        return None;
    }
    let patterns = origins.to_vec();
    let is_listed = move |origin: &HeaderValue, _: &_| {
        origin.to_str().is_ok_and(|origin| patterns.iter().any(|pattern| matches(pattern, origin)))
    };
    let is_open = origins.iter().any(|origin| origin == "*");
    let origins = if is_open { AllowOrigin::any() } else { AllowOrigin::predicate(is_listed) };
    let allowed = [
        TEXT_FRAGMENT,
        header::AUTHORIZATION,
        header::CONTENT_TYPE,
        header::IF_MATCH,
        header::IF_NONE_MATCH,
        header::IF_RANGE,
        header::RANGE,
    ];
    let standard = [header::ETAG, header::CONTENT_RANGE, header::LINK, header::RETRY_AFTER];
    let exposed: Vec<HeaderName> = OWN_HEADERS.into_iter().chain(standard).collect();
    let layer = CorsLayer::new().allow_origin(origins).allow_methods([
        Method::GET,
        Method::HEAD,
        Method::POST,
    ]);
    Some(layer.allow_headers(allowed).expose_headers(exposed).max_age(Duration::from_secs(3600)))
}

/// As in a Content Security Policy, `*.` stands for one or more labels. The scheme and port must be equal.
fn matches(pattern: &str, origin: &str) -> bool {
    let Some((scheme, domain)) = pattern.split_once("://*.") else { return pattern == origin };
    let labels = || {
        origin.strip_prefix(scheme)?.strip_prefix("://")?.strip_suffix(domain)?.strip_suffix('.')
    };
    let is_label = |label: &str| {
        !label.is_empty()
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    labels().is_some_and(|labels| labels.split('.').all(is_label))
}
