//! The proxy that the environment names for a URL, by curl's conventions.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::Error;
use crate::http::url::Url;

#[derive(Clone)]
pub struct Proxy {
    pub url: Url,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// It forwards plain requests, and tunnels secure ones by CONNECT.
    Http,
    /// With `resolves`, the proxy looks up the server's name.
    Socks4 {
        resolves: bool,
    },
    Socks5 {
        resolves: bool,
    },
}

/// The value of a variable, unless it is unset or empty.
pub type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

pub fn variable(name: &str) -> Option<String> {
    let value = std::env::var_os(name)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}

impl Proxy {
    /// A proxy that cannot be used is an error, and is never gone round.
    pub fn for_server(server: &Url, environment: Environment) -> Result<Option<Self>, Error> {
        // A CGI program gets HTTP_PROXY from any request's `Proxy` header, so that one is not read.
        let own: &[_] = if server.is_secure() { &["https_proxy", "HTTPS_PROXY"] } else { &["http_proxy"] };
        let mut names = own.iter().chain(&["all_proxy", "ALL_PROXY"]);
        match names.find_map(|name| Some((name, environment(name)?))) {
            Some((name, value)) if !is_exempt(server, environment) => Self::parse(&value)
                .map(Some)
                .map_err(|cause| Error::Settings(format!("the proxy in {name} cannot be used: {cause}"))),
            _ => Ok(None),
        }
    }

    /// Whether a server that has no proxy would have one if `HTTP_PROXY` were read.
    pub fn is_unread(server: &Url, environment: Environment) -> bool {
        !server.is_secure() && environment("HTTP_PROXY").is_some() && !is_exempt(server, environment)
    }

    fn parse(value: &str) -> Result<Self, String> {
        let (scheme, rest) = value.split_once("://").unwrap_or(("http", value));
        let scheme = scheme.to_ascii_lowercase();
        let kind = match &*scheme {
            "http" | "https" => Kind::Http,
            "socks" | "socks4" | "socks4a" => Kind::Socks4 { resolves: scheme == "socks4a" },
            "socks5" | "socks5h" => Kind::Socks5 { resolves: scheme == "socks5h" },
            _ => return Err("its scheme is none of http, https, socks4, socks4a, socks5 and socks5h".into()),
        };
        let default_port = if scheme == "https" { 443 } else { 1080 };
        Ok(Self { url: Url::parse(&format!("{scheme}://{rest}"), default_port)?, kind })
    }
}

/// A proxy would see what is meant to stay on this machine, and take loopback for its own.
fn is_exempt(server: &Url, environment: Environment) -> bool {
    let list = environment("no_proxy").or_else(|| environment("NO_PROXY")).unwrap_or_default();
    let mut entries = list.split(|letter: char| letter == ',' || letter.is_whitespace());
    server.is_loopback() || entries.any(|entry| entry == "*" || covers(entry, server.host()))
}

/// An address is covered by itself or by a range. A name is covered by itself or by a domain above it.
fn covers(entry: &str, host: &str) -> bool {
    if let Ok(address) = host.parse::<IpAddr>() {
        let is_in_range = entry.parse::<IpNet>().is_ok_and(|range| range.contains(&address));
        return is_in_range || entry.trim_matches(['[', ']']).parse() == Ok(address);
    }
    let domain = entry.trim_matches('.').to_ascii_lowercase();
    let before = host.trim_end_matches('.').strip_suffix(&domain);
    !domain.is_empty() && before.is_some_and(|before| before.is_empty() || before.ends_with('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(url: &str, variables: &[(&str, &str)]) -> Result<Option<String>, Error> {
        let environment =
            |name: &str| variables.iter().find(|entry| entry.0 == name).map(|entry| entry.1.into());
        let proxy = Proxy::for_server(&Url::of_web(url).unwrap(), &environment)?;
        Ok(proxy.map(|proxy| proxy.url.host_and_port()))
    }

    #[test]
    fn each_scheme_has_its_own_variables_and_lower_case_comes_first() {
        let names = ["http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"];
        let variables =
            Vec::from_iter(names.into_iter().zip(["a", "b", "c", "https://d", "e:1", "socks5://f"]));
        let for_both = |first: usize| {
            ["http://x", "https://x"].map(|url| chosen(url, &variables[first..]).unwrap().unwrap_or_default())
        };
        assert_eq!(for_both(0), ["a:1080", "b:1080"]);
        assert_eq!(for_both(2), ["e:1", "d:443"]);
        assert_eq!(for_both(5), ["f:1080", "f:1080"]);
        assert_eq!(for_both(6), ["", ""]);
    }

    #[test]
    fn upper_case_http_proxy_is_pointed_out_where_it_would_be_used() {
        let environment = |name: &str| (name == "HTTP_PROXY").then(|| "p".into());
        let is_unread = |url| Proxy::is_unread(&Url::of_web(url).unwrap(), &environment);
        assert_eq!(["http://x", "https://x", "http://localhost"].map(is_unread), [true, false, false]);
    }

    #[test]
    fn no_proxy_covers_domains_addresses_and_ranges() {
        let list = "one.test, .Two.test,three.test.  10.1.0.0/16,,192.0.2.1, fd00::/8";
        let is_direct = |host: &str| {
            chosen(&format!("http://{host}:81"), &[("http_proxy", "p"), ("NO_PROXY", list)])
                .unwrap()
                .is_none()
        };
        let direct = "one.test a.ONE.test. two.test b.two.test three.test 10.1.2.3 192.0.2.1 [fd12::3] localhost 127.0.0.1 [0::1]";
        let proxied = "none.test test one.test.org 10.2.0.1 192.0.2.10 [::2] localhost.test";
        direct.split(' ').for_each(|host| assert!(is_direct(host), "{host}"));
        proxied.split(' ').for_each(|host| assert!(!is_direct(host), "{host}"));
    }
}
