//! Who may ask what: the `Host` check, the token, and which site a request comes from.

use std::net::IpAddr;

use aws_lc_rs::constant_time::verify_slices_are_equal;
use axum::{
    extract::Request,
    http::{HeaderMap, Method, Uri, Version, header},
};
use base64::{Engine, engine::general_purpose::STANDARD};
use url::Url;

use crate::{
    library::error::{Kind, Result},
    server::{
        config::{Flags, StartError},
        options::{Pairs, declared::URL},
        share::{self, ROUTE},
    },
};

/// In bytes, of a request's path and query.
const LONGEST_TARGET: usize = 16 * 1024;
/// In bytes. It is also the size of hyper's buffer, but that may come out up to twice as large.
pub const LARGEST_HEAD: usize = 128 * 1024;

/// The checks that every request passes before it is routed.
pub struct Access {
    token: Option<String>,
    hosts: Hosts,
    /// Whether the server has keys for share links.
    has_share_keys: bool,
}

/// Which values of `Host` are answered.
enum Hosts {
    Any,
    /// On a loopback listener, or with `check-host`: this machine's own names, and that of `public-url` if it is set.
    LoopbackAnd(Option<String>),
}

impl Access {
    /// It fails if the token file cannot be used.
    pub fn new(flags: &Flags) -> Result<Self, StartError> {
        let public = flags.public_url.as_ref().and_then(|url| url.host_str()).map(str::to_owned);
        let is_loopback = flags.listen.ip().to_canonical().is_loopback();
        let hosts =
            if is_loopback || flags.check_host { Hosts::LoopbackAnd(public) } else { Hosts::Any };
        Ok(Self { token: flags.token()?, hosts, has_share_keys: flags.share_key_file.is_some() })
    }

    /// Whether the server asks for a token, so that shared caches must not keep its responses.
    pub fn is_private(&self) -> bool {
        self.token.is_some()
    }

    /// Fails if the target or the head is too long, the `Host` is missing, repeated or unknown, the method is not allowed, or a
    /// token is needed and not given. They are tried in that order.
    pub fn check(&self, request: &Request) -> Result<()> {
        let target = request.uri().path_and_query().map_or("", |target| target.as_str());
        if target.len() > LONGEST_TARGET {
            return Err(Kind::TargetTooLong
                .because("the path and query are longer than 16 KiB; shorten them"));
        }
        let lines =
            request.headers().iter().map(|(name, value)| name.as_str().len() + value.len() + 4);
        if target.len() + lines.sum::<usize>() > LARGEST_HEAD {
            return Err(
                Kind::HeadTooLarge.because("the headers are larger than 128 KiB; send less")
            );
        }
        // RFC 9112 §3.2. A proxy in front may have heeded another of the lines.
        let hosts = request.headers().get_all(header::HOST).iter().count();
        if hosts > 1 || hosts == 0 && request.version() == Version::HTTP_11 {
            return Err(
                Kind::BadParameter.because("a request needs one Host header; send exactly one")
            );
        }
        if !self.allows_host(request) {
            return Err(Kind::HostDenied.because(
                "this server does not know that Host; use localhost, or start it with --public-url",
            ));
        }
        match *request.method() {
            Method::GET | Method::HEAD => {}
            Method::POST if takes_a_batch(request.uri()) => {}
            _ => return Err(Kind::MethodNotAllowed.because(
                "texts can only be read; use GET or HEAD, or POST a batch to a text's own address",
            )),
        }
        match &self.token {
            Some(token) if !self.is_public(request.uri()) && !has_token(request, token) => {
                Err(Kind::Unauthorized.because(
                    "this server needs its token; send it as Bearer, or as the password of Basic",
                ))
            }
            _ => Ok(()),
        }
    }

    /// Whether a route needs no token. Those of share links check the link's own.
    fn is_public(&self, uri: &Uri) -> bool {
        match uri.path() {
            "/-/health" => true,
            _ if !self.has_share_keys => false,
            "/-/oembed" => is_for_a_share_link(uri),
            path => share::token_in(path).is_some() || path.starts_with("/-/static/"),
        }
    }

    /// Another site can point its own name at 127.0.0.1 and so read a loopback server through a
    /// visitor's browser. It cannot change the `Host` that the browser then sends.
    fn allows_host(&self, request: &Request) -> bool {
        let Hosts::LoopbackAnd(public) = &self.hosts else { return true };
        let is_known = |authority: &str| {
            let has_port =
                |(_, port): &(&str, &str)| port.bytes().all(|byte| byte.is_ascii_digit());
            let host =
                authority.rsplit_once(':').filter(has_port).map_or(authority, |(host, _)| host);
            let host = host.trim_end_matches('.');
            let last_label = host.rsplit('.').next().unwrap_or_default();
            host.trim_matches(['[', ']'])
                .parse::<IpAddr>()
                .is_ok_and(|ip| ip.to_canonical().is_loopback())
                || last_label.eq_ignore_ascii_case("localhost")
                || public.as_ref().is_some_and(|public| host.eq_ignore_ascii_case(public))
        };
        request.headers().get(header::HOST).is_none_or(|host| host.to_str().is_ok_and(is_known))
    }
}

/// Whether it is the address of a text, and not a share link or another route of the service.
pub fn takes_a_batch(uri: &Uri) -> bool {
    !uri.path().starts_with("/-/")
}

/// Whether a request for oEmbed asks about a share link. It is then told only of that, so it needs no access token.
pub fn is_for_a_share_link(uri: &Uri) -> bool {
    let link = URL.get(&Pairs::of_uri(uri)).ok().flatten();
    let folder =
        |path: &str| path.trim_end_matches(|char| char != '/').ends_with(&format!("/{ROUTE}"));
    link.is_some_and(|link| folder(link.place.path()))
}

/// Fails if a browser says that another site's page made the request. It would have sent the password
/// that it remembers all the same. `base` is the service's absolute URL.
pub fn refuse_other_sites(headers: &HeaderMap, base: &str) -> Result<()> {
    let origin = |url: &str| Url::parse(url).ok().map(|url| url.origin());
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    let own = [base, &format!("http://{host}"), &format!("https://{host}")].map(origin);
    let is_ours = match headers.get("sec-fetch-site") {
        Some(site) => site == "same-origin" || site == "none",
        // Browsers leave that header out on plain HTTP.
        None => [header::ORIGIN, header::REFERER].iter().flat_map(|name| headers.get(name)).all(
            |from| {
                from.to_str().ok().and_then(origin).is_some_and(|from| own.contains(&Some(from)))
            },
        ),
    };
    if is_ours {
        return Ok(());
    }
    Err(Kind::CrossSite
        .because("another site may not make a share link; make it in the viewer, or with curl"))
}

fn has_token(request: &Request, token: &str) -> bool {
    let given = || {
        let value =
            str::from_utf8(request.headers().get(header::AUTHORIZATION)?.as_bytes()).ok()?;
        let (scheme, credentials) = value.split_once(' ')?;
        match scheme.to_ascii_lowercase().as_str() {
            "bearer" => Some(credentials.trim().as_bytes().to_vec()),
            "basic" => {
                let pair = STANDARD.decode(credentials.trim()).ok()?;
                pair.splitn(2, |&byte| byte == b':').nth(1).map(<[u8]>::to_vec)
            }
            _ => None,
        }
    };
    given().is_some_and(|given| verify_slices_are_equal(&given, token.as_bytes()).is_ok())
}
