//! Which hosts and addresses may be fetched from. Pure functions: nothing here opens a socket.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    str::FromStr,
};

use ipnet::{IpNet, Ipv4Net, Ipv6Net};
use url::Host;

const fn v4(a: u8, b: u8, c: u8, prefix: u8) -> Ipv4Net {
    Ipv4Net::new_assert(Ipv4Addr::new(a, b, c, 0), prefix)
}

const fn v6(a: u16, b: u16, prefix: u8) -> Ipv6Net {
    Ipv6Net::new_assert(Ipv6Addr::new(a, b, 0, 0, 0, 0, 0, 0), prefix)
}

/// From IANA's registry of special-purpose addresses.
const NOT_GLOBAL_V4: [Ipv4Net; 15] = [
    v4(0, 0, 0, 8),       // this network
    v4(10, 0, 0, 8),      // private
    v4(100, 64, 0, 10),   // carrier-grade NAT
    v4(127, 0, 0, 8),     // loopback
    v4(169, 254, 0, 16),  // link-local, and so cloud metadata
    v4(172, 16, 0, 12),   // private
    v4(192, 0, 0, 24),    // protocol assignments
    v4(192, 0, 2, 24),    // documentation
    v4(192, 88, 99, 24),  // 6to4 relays
    v4(192, 168, 0, 16),  // private
    v4(198, 18, 0, 15),   // benchmarking
    v4(198, 51, 100, 24), // documentation
    v4(203, 0, 113, 24),  // documentation
    v4(224, 0, 0, 4),     // multicast
    v4(240, 0, 0, 4),     // reserved, and broadcast
];
/// Azure's host agent, which only its own machines can reach although the address is public.
const AZURE_HOST: Ipv4Addr = Ipv4Addr::new(168, 63, 129, 16);

const GLOBAL_UNICAST: Ipv6Net = v6(0x2000, 0, 3);
const NOT_GLOBAL_V6: [Ipv6Net; 4] = [
    v6(0x2001, 0, 23),     // protocol assignments, Teredo among them
    v6(0x2001, 0xDB8, 32), // documentation
    v6(0x2002, 0, 16),     // 6to4
    v6(0x3FFF, 0, 20),     // documentation
];
const NAT64: Ipv6Net = v6(0x64, 0xFF9B, 96);

fn is_global(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => {
            address != AZURE_HOST && !NOT_GLOBAL_V4.iter().any(|net| net.contains(&address))
        }
        // An IPv6-only network reaches all of IPv4 this way, so the wrapped address decides.
        IpAddr::V6(address) if NAT64.contains(&address) => {
            let [.., a, b, c, d] = address.octets();
            is_global([a, b, c, d].into())
        }
        IpAddr::V6(address) => {
            // ISATAP wraps an IPv4 address under any prefix.
            let is_isatap = matches!(address.segments(), [.., 0 | 0x200, 0x5EFE, _, _]);
            GLOBAL_UNICAST.contains(&address)
                && !is_isatap
                && !NOT_GLOBAL_V6.iter().any(|net| net.contains(&address))
        }
    }
}

/// `example.org`, `*.example.org` for the hosts under it, or `*`; each with an optional port.
#[derive(Clone, Debug)]
pub struct HostPattern {
    name: Name,
    port: Option<u16>,
}

#[derive(Clone, Debug)]
enum Name {
    Exactly(Host),
    EndingIn(String),
    Any,
}

impl FromStr for HostPattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let bad =
            || "write a host, such as example.org, *.example.org or example.org:8443".to_owned();
        let (name, port) = match text.rsplit_once(':') {
            Some((name, port)) if !port.ends_with(']') => {
                (name, Some(port.parse().map_err(|_| bad())?))
            }
            _ => (text, None),
        };
        let host = |name: &str| {
            Host::parse(name.trim_end_matches('.')).ok().filter(|_| !name.contains('*'))
        };
        let name = match name.strip_prefix("*.") {
            _ if name == "*" => Name::Any,
            Some(parent) => Name::EndingIn(format!(".{}", host(parent).ok_or_else(bad)?)),
            None => Name::Exactly(host(name).ok_or_else(bad)?),
        };
        Ok(Self { name, port })
    }
}

impl HostPattern {
    fn matches(&self, host: &Host<&str>, port: u16) -> bool {
        let host = match host {
            Host::Domain(name) => Host::Domain(name.trim_end_matches('.')),
            address => address.clone(),
        };
        self.port.is_none_or(|only| only == port)
            && match (&self.name, &host) {
                (Name::Any, _) => true,
                (Name::Exactly(exactly), _) => *exactly == host,
                (Name::EndingIn(ending), Host::Domain(name)) => name.ends_with(ending),
                (Name::EndingIn(_), _) => false,
            }
    }
}

/// A place that may be fetched from although its address is not global.
#[derive(Clone, Debug)]
pub enum PrivateRule {
    Network(IpNet),
    Host(HostPattern),
}

impl FromStr for PrivateRule {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network.map(Self::Network).or_else(|_| text.parse().map(Self::Host)).map_err(|_| {
            "write HOST, HOST:PORT or a network, such as logs.internal:8080 or 10.1.0.0/16"
                .to_owned()
        })
    }
}

/// The default allows every host that has a global address.
#[derive(Clone, Default)]
pub struct Policy {
    /// If there are any, no other host is fetched from.
    pub hosts: Vec<HostPattern>,
    pub private: Vec<PrivateRule>,
    pub allows_any_ftp_port: bool,
}

impl Policy {
    /// Allows every host, address and port.
    pub fn unrestricted() -> Self {
        let any = HostPattern { name: Name::Any, port: None };
        Self { hosts: Vec::new(), private: vec![PrivateRule::Host(any)], allows_any_ftp_port: true }
    }

    /// Whether the name passes. Its addresses must pass [`Policy::allows_address`] too.
    pub fn allows_host(&self, host: &Host<&str>, port: u16) -> bool {
        self.hosts.is_empty() || self.hosts.iter().any(|pattern| pattern.matches(host, port))
    }

    /// Port 21, or one that a rule for this host names.
    pub fn allows_ftp_port(&self, host: &Host<&str>, port: u16) -> bool {
        let private = self.private.iter().filter_map(|rule| match rule {
            PrivateRule::Host(pattern) => Some(pattern),
            PrivateRule::Network(_) => None,
        });
        let names_it =
            |pattern: &HostPattern| pattern.port.is_some() && pattern.matches(host, port);
        port == 21 || self.allows_any_ftp_port || self.hosts.iter().chain(private).any(names_it)
    }

    /// Whether `address`, which is what `host` resolved to, may be dialled.
    pub fn allows_address(&self, host: &Host<&str>, address: IpAddr, port: u16) -> bool {
        let address = address.to_canonical();
        let literal = match address {
            IpAddr::V4(address) => Host::Ipv4(address),
            IpAddr::V6(address) => Host::Ipv6(address),
        };
        is_global(address)
            || self.private.iter().any(|rule| match rule {
                PrivateRule::Network(network) => network.contains(&address),
                PrivateRule::Host(pattern) => {
                    pattern.matches(host, port) || pattern.matches(&literal, port)
                }
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allows(rules: &[&str], host: &str, address: &str, port: u16) -> bool {
        let private = rules.iter().map(|rule| rule.parse().unwrap()).collect();
        Policy { allows_any_ftp_port: false, hosts: vec![], private }.allows_address(
            &Host::Domain(host),
            address.parse().unwrap(),
            port,
        )
    }

    #[test]
    fn every_special_purpose_range_is_denied_up_to_its_edges() {
        let denied = "0.0.0.0 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255
            127.0.0.1 127.255.255.255 168.63.129.16 169.254.0.0 169.254.169.254 172.16.0.0
            172.31.255.255 192.0.0.170 192.0.2.1 192.88.99.1 192.168.0.0 192.168.255.255 198.18.0.0
            198.19.255.255 198.51.100.7 203.0.113.9 224.0.0.1 239.255.255.255 240.0.0.0
            255.255.255.255 :: ::1 ::8.8.8.8 ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::ffff:0:10.0.0.1
            64:ff9b::10.0.0.1 64:ff9b::169.254.169.254 64:ff9b:1::1 100::1 2001::1 2001:1ff::1
            2001:db8::1 2002:7f00:1:: 2600::5efe:10.0.0.1 3fff::1 5f00::1 fc00::1 fd00:ec2::254
            fe80::1 fec0::1 ff02::1";
        for address in denied.split_whitespace() {
            assert!(!allows(&[], "example.org", address, 80), "{address}");
        }
    }

    #[test]
    fn the_addresses_beside_those_ranges_are_allowed() {
        let allowed = "1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255
            128.0.0.0 169.253.255.255 172.15.255.255 172.32.0.0 192.0.1.0 192.169.0.0 198.17.255.255
            198.20.0.0 223.255.255.255 ::ffff:1.0.0.1 64:ff9b::1.0.0.1 2001:200::1 2600::1";
        for address in allowed.split_whitespace() {
            assert!(allows(&[], "example.org", address, 80), "{address}");
        }
    }

    #[test]
    fn a_private_rule_admits_only_what_it_names() {
        for (rule, host, address, port, expected) in [
            ("10.1.0.0/16", "a.test", "10.1.2.3", 1, true),
            ("10.1.0.0/16", "a.test", "10.2.0.1", 1, false),
            ("10.1.0.0/16", "a.test", "::ffff:10.1.2.3", 1, true),
            ("127.0.0.1:81", "a.test", "127.0.0.1", 81, true),
            ("127.0.0.1:81", "a.test", "127.0.0.1", 82, false),
            ("[::1]:81", "a.test", "::1", 81, true),
            ("::1", "a.test", "::1", 9, true),
            ("Logs.Test", "logs.test.", "10.0.0.1", 9, true),
            ("logs.test", "x.logs.test", "10.0.0.1", 9, false),
            ("*.logs.test", "x.logs.test", "10.0.0.1", 9, true),
            ("*.logs.test", "xlogs.test", "10.0.0.1", 9, false),
            ("*.logs.test", "logs.test", "10.0.0.1", 9, false),
        ] {
            assert_eq!(
                allows(&[rule], host, address, port),
                expected,
                "{rule} {host} {address} {port}"
            );
        }
    }

    #[test]
    fn a_malformed_rule_is_refused() {
        for rule in ["", "a b", "http://a.test", "a.test:port", "10.0.0.0/33", "a*.test"] {
            assert!(rule.parse::<PrivateRule>().is_err(), "{rule}");
        }
    }
}
