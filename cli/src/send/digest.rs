//! HTTP Digest authentication with MD5 (RFC 7616), as PrusaLink asks for it. The Buddy firmware
//! uses the oldest form, with no `qop`; the Python PrusaLink uses `MD5-sess` with `qop=auth`.

use std::collections::BTreeMap;

use md5::{Digest, Md5};

pub fn md5(bytes: impl AsRef<[u8]>) -> String {
    format!("{:x}", Md5::digest(bytes))
}

/// The parameters of a `WWW-Authenticate` header, by their names in lower case.
pub struct Challenge(BTreeMap<String, String>);

impl Challenge {
    /// `None` for another scheme, or for a form of Digest that no PrusaLink uses.
    pub fn parse(header: &str) -> Option<Self> {
        let (scheme, list) = header.trim().split_once(' ')?;
        let mut is_quoted = false;
        let items = list.split(|c| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted
        });
        let pairs = items.filter_map(|item| item.split_once('=')).map(|(name, value)| {
            (name.trim().to_ascii_lowercase(), value.trim().trim_matches('"').to_owned())
        });
        let challenge = Self(pairs.collect());
        let algorithm = challenge.get("algorithm").unwrap_or("MD5").to_ascii_lowercase();
        let is_known = scheme.eq_ignore_ascii_case("Digest")
            && matches!(algorithm.as_str(), "md5" | "md5-sess")
            && challenge.get("qop").is_none_or(|all| all.split(',').any(|it| it.trim() == "auth"));
        is_known.then_some(challenge)
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// The `Authorization` header of the one request that answers this challenge.
    pub fn answer(&self, login: [&str; 2], method: &str, path: &str, cnonce: &str) -> String {
        let [user, password] = login;
        let [realm, nonce] = ["realm", "nonce"].map(|name| self.get(name).unwrap_or_default());
        let mut header =
            format!(r#"Digest username="{user}", realm="{realm}", nonce="{nonce}", uri="{path}""#);
        let mut secret = md5(format!("{user}:{realm}:{password}"));
        if let Some(algorithm) = self.get("algorithm") {
            header += &format!(r#", algorithm="{algorithm}""#);
            if algorithm.eq_ignore_ascii_case("MD5-sess") {
                secret = md5(format!("{secret}:{nonce}:{cnonce}"));
            }
        }
        if let Some(opaque) = self.get("opaque") {
            header += &format!(r#", opaque="{opaque}""#);
        }
        let request = md5(format!("{method}:{path}"));
        let response = if self.get("qop").is_some() {
            header += &format!(r#", qop=auth, nc=00000001, cnonce="{cnonce}""#);
            md5(format!("{secret}:{nonce}:00000001:{cnonce}:auth:{request}"))
        } else {
            md5(format!("{secret}:{nonce}:{request}"))
        };
        format!(r#"{header}, response="{response}""#)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_example_of_rfc_2617_gets_its_response() {
        let header = r#"Digest realm="testrealm@host.com", qop="auth,auth-int",
            nonce="dcd98b7102dd2f0e8b11d0f600bfb0c093", opaque="5ccc069c403ebaf9f0171e9517f40e41""#;
        let challenge = Challenge::parse(header).unwrap();
        let answer =
            challenge.answer(["Mufasa", "Circle Of Life"], "GET", "/dir/index.html", "0a4f113b");
        assert!(answer.ends_with(r#"response="6629fae49393a05397450978507c4ef1""#), "{answer}");
    }

    #[test]
    fn other_challenges_are_not_answered() {
        for header in ["", "Basic realm=a", "Digest algorithm=SHA-256", "Digest qop=auth-int"] {
            assert!(Challenge::parse(header).is_none(), "{header}");
        }
    }
}
