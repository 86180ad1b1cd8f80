//! Seals a share into a token with AES-256-GCM, and opens it again.

use aws_lc_rs::{
    aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey},
    hkdf::{HKDF_SHA256, Salt},
};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};

use super::{Share, invalid, payload};
use crate::library::error::{Error, Kind, Result};

/// A token's first character.
const VERSION: &str = "A";
const PURPOSE: &[u8] = b"textslice share link A";
/// In bytes.
const SHORTEST_SECRET: usize = 32;
/// In characters. With its route and some parameters, a token must fit in a request's 16 KiB.
const LONGEST_TOKEN: usize = 12_000;

/// The keys for share links. The first seals tokens, and any opens them. By default there are none.
#[derive(Default)]
pub struct Keys(Vec<LessSafeKey>);

impl Keys {
    /// Derives the keys from a text with one secret a line. Blank lines and those that start with `#` are
    /// skipped. The error says what is wrong with the text, and quotes none of it.
    pub fn parse(secrets: &str) -> Result<Self, String> {
        let mut keys = Vec::new();
        for (number, line) in (1..).zip(secrets.lines()) {
            let secret = line.trim();
            if secret.contains(|char: char| char.is_control() && char != '\t') {
                return Err(format!("line {number} is not plain text, so remove it"));
            }
            if secret.is_empty() || secret.starts_with('#') {
                continue;
            }
            let length = secret.len();
            if length < SHORTEST_SECRET {
                return Err(format!(
                    "line {number} has {length} bytes, and a secret needs at least {SHORTEST_SECRET}, so remove it"
                ));
            }
            keys.push(derive(secret).ok_or("no key can be made of it")?);
        }
        if keys.is_empty() { Err("it holds no secret".into()) } else { Ok(Self(keys)) }
    }

    /// Whether there are none, so that sharing is off.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A token of the characters `A-Za-z0-9_-`, which differs each time. It fails with `too-large` if that would
    /// be longer than [`LONGEST_TOKEN`]. There must be a key.
    pub fn seal(&self, share: &Share) -> Result<String> {
        let key = self.0.first().ok_or_else(|| Error::internal("there is no share key"))?;
        let mut sealed = payload::encode(share).ok_or_else(too_long)?;
        let mut nonce = [0; NONCE_LEN];
        aws_lc_rs::rand::fill(&mut nonce).map_err(Error::internal)?;
        key.seal_in_place_append_tag(
            Nonce::assume_unique_for_key(nonce),
            Aad::from(VERSION),
            &mut sealed,
        )
        .map_err(Error::internal)?;
        let token = VERSION.to_owned() + &URL_SAFE_NO_PAD.encode([&nonce[..], &sealed].concat());
        if token.len() > LONGEST_TOKEN { Err(too_long()) } else { Ok(token) }
    }

    /// The share in a token. It fails with `share-invalid` for anything that none of the keys has sealed. It
    /// does not check the expiry: [`Share::check_expiry`] does.
    pub fn open(&self, token: &str) -> Result<Share> {
        let encoded = token.strip_prefix(VERSION).ok_or_else(invalid)?;
        let bytes = URL_SAFE_NO_PAD.decode(encoded).map_err(|_| invalid())?;
        let (&nonce, sealed) = bytes.split_first_chunk().ok_or_else(invalid)?;
        for key in &self.0 {
            let (nonce, mut copy) = (Nonce::assume_unique_for_key(nonce), sealed.to_vec());
            if let Ok(plain) = key.open_in_place(nonce, Aad::from(VERSION), &mut copy) {
                return payload::decode(plain).ok_or_else(invalid);
            }
        }
        Err(invalid())
    }
}

fn derive(secret: &str) -> Option<LessSafeKey> {
    let extracted = Salt::new(HKDF_SHA256, &[]).extract(secret.as_bytes());
    let expanded = extracted.expand(&[PURPOSE], &AES_256_GCM).ok()?;
    Some(LessSafeKey::new(UnboundKey::from(expanded)))
}

fn too_long() -> Error {
    Kind::TooLarge.because("this link would be too long; share fewer ranges, or use a shorter URL")
}
