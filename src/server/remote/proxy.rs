//! Which proxy a request goes through, if any.

use std::net::IpAddr;

use ipnet::IpNet;
use url::{Host, Url};

use crate::library::error::{Error, Kind, Result};

/// How HTTP requests reach their origins.
#[derive(Clone, Debug, Default)]
pub enum Proxy {
    #[default]
    None,
    At(Url),
    /// As `https_proxy` and the like say, by curl's rules.
    FromEnvironment,
}

/// The proxy for one request.
pub struct Chosen {
    pub url: Url,
    /// The flag or the variable that names it.
    pub setting: &'static str,
}

impl Chosen {
    /// The error for a request that has got no further than this proxy. Its address is not for clients to see.
    pub fn failed(&self, cause: &str) -> Error {
        Kind::OriginFailed.because(format!(
            "the proxy could not be reached, or did not pass the request on ({}); check {}",
            cause.escape_debug(),
            self.setting
        ))
    }
}

impl Proxy {
    /// `None` if `url` is to be dialled directly. It fails if a variable names no proxy that can be used.
    pub fn for_url(&self, url: &Url) -> Result<Option<Chosen>> {
        match self {
            Self::None => Ok(None),
            Self::At(proxy) => Ok(Some(Chosen { url: proxy.clone(), setting: "--proxy" })),
            Self::FromEnvironment => from_variables(url, |name| std::env::var(name).ok()),
        }
    }
}

/// Lower case comes first, and an empty variable counts as unset.
fn from_variables(url: &Url, variable: impl Fn(&str) -> Option<String>) -> Result<Option<Chosen>> {
    let first_of = |names: &[&'static str]| {
        names
            .iter()
            .find_map(|&name| Some((name, variable(name).filter(|value| !value.is_empty())?)))
    };
    let names: &[_] = match url.scheme() {
        "https" => &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
        // Under CGI, a client's `Proxy` header becomes `HTTP_PROXY`, which is why curl never reads that.
        _ if variable("REQUEST_METHOD").is_some() => &["http_proxy", "all_proxy", "ALL_PROXY"],
        _ => &["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"],
    };
    let is_exempt = first_of(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| lists(&list, url));
    let Some((setting, value)) = first_of(names).filter(|_| !is_exempt) else { return Ok(None) };
    let value = if value.contains("://") { value } else { format!("http://{value}") };
    match Url::parse(&value) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(Some(Chosen { url, setting })),
        _ => Err(Kind::OriginFailed.because(format!(
            "{setting} is not the URL of an http or https proxy; change or unset it"
        ))),
    }
}

/// Whether a value of `no_proxy` has the URL's host, a domain above it, or a network that it is in.
fn lists(list: &str, url: &Url) -> bool {
    let has = |entry: &str, address: IpAddr| {
        entry.parse() == Ok(address) || entry.parse().is_ok_and(|net: IpNet| net.contains(&address))
    };
    list.split([',', ' ']).any(|entry| match url.host() {
        _ if entry == "*" => true,
        Some(Host::Ipv4(address)) => has(entry, address.into()),
        Some(Host::Ipv6(address)) => has(entry, address.into()),
        Some(Host::Domain(name)) => {
            let domain = format!(".{}", entry.trim_matches('.').to_lowercase());
            format!(".{}", name.trim_end_matches('.')).ends_with(&domain)
        }
        None => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_variables_mean_what_they_do_to_curl() {
        for (url, variables, expected) in [
            ("https://a.test", "https_proxy=low;HTTPS_PROXY=up", "low"),
            ("https://a.test", "https_proxy=;HTTPS_PROXY=up", "up"),
            ("https://a.test", "HTTPS_PROXY=;https_proxy=low", "low"),
            ("https://a.test", "HTTPS_PROXY=;http_proxy=plain;ALL_PROXY=all", "all"),
            ("http://a.test", "HTTP_PROXY=up;REQUEST_METHOD=GET", ""),
            ("http://127.0.0.1", "http_proxy=p;no_proxy=*", ""),
            ("http://127.0.0.1", "http_proxy=p;no_proxy=;NO_PROXY=b.test 127.0.0.0/8", ""),
            ("http://[::1]", "http_proxy=p;no_proxy=::1", ""),
            ("http://x.a.test.", "http_proxy=p;no_proxy=b.test, .A.test", ""),
            ("http://xa.test", "http_proxy=p;no_proxy=a.test,,", "p"),
            ("http://a.test", "all_proxy=socks5://p", "origin-failed"),
        ] {
            let variable = |name: &str| {
                let mut pairs = variables.split(';').filter_map(|pair| pair.split_once('='));
                pairs.find(|pair| pair.0 == name).map(|pair| pair.1.to_owned())
            };
            let found = match from_variables(&url.parse().unwrap(), variable) {
                Ok(chosen) => {
                    chosen.map(|it| it.url.host_str().unwrap().to_owned()).unwrap_or_default()
                }
                Err(error) => error.code().to_owned(),
            };
            assert_eq!(found, expected, "{url} {variables}");
        }
    }
}
