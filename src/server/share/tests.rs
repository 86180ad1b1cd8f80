use std::time::{Duration, UNIX_EPOCH};

use proptest::prelude::*;

use super::*;
use crate::{
    library::{
        resolve::Pin,
        text::{Charset, Eol, TextCache, naive},
    },
    server::select::resolve,
    testing::seeded,
};

const SECRET: &str = "0123456789abcdef0123456789abcdef";
const TEXT: &str = "before\nthe shared words\nafter\n";
/// For line 2 of [`TEXT`] as `logs/app.log`, until the end of 2099.
const GOLDEN_PATH: &str = "\
    AAAECAwQFBgcICQoLFqKCgDU6tGzIqsnmE4K0qqC74MNDTPZm_tfBHdqq5i4jE3U5ZT-7nn1jqU2JZ2yP9qorA1mG_\
    2yMk6tLTTXLa3Ob4ddHirNLHkqXUtBOVEg3SlWo_OCjOXCLwmHq8OQCVKY4Ycr3Zm2NnogJLbXf5seGRfZGDnG_IdB\
    3qu0tQWcywZmKllC2YZlpryqz0gtG8VwkT6HMabMzXDumfqHMnA";
/// For `char=11,17` of it at a URL, with `charset=windows-1252` and `eol=lf`, for ever.
const GOLDEN_URL: &str = "\
    ADA0ODxAREhMUFRYXDt-49Ma17FT2pmxGyYMh2jmeTs6XGw4gD1TBO1ALQM-M-Xn_dodYTZMO6O6T-21qSuTzRvXgX\
    E3FHMDXpbJgDANjXYfz-h_VZ72gPLi5SJba2MMuMt-jlPwoRrzLAvbGWd6yKvNSgEtwlSXp4U2tGTpYckYlxxYSusv\
    ZU3fWYSya9TawZVNC2t4hfPFO1W3KAFP6GNMPXLel29BMYTZwhRH9VbxRREIgNd_G-cmAaYR1CV38uBMX7o-UQPueZ\
    duj_nVT4FlFWA0w5TLaYbG9SQ";

fn keys() -> Keys {
    Keys::parse(SECRET).unwrap()
}

fn shown(share: &Share, content: &str) -> Result<String> {
    let (bytes, cache, request) = (content.as_bytes(), TextCache::default(), share.request());
    let text = Text::open(&bytes, &cache, request.reading, None)?;
    let resolved = resolve(&text, &request)?;
    share.check(&text, &resolved)?;
    resolved.spans().map(|span| text.decode(span)).collect()
}

fn share_of(content: &str, fragment: &str) -> Share {
    let (bytes, cache) = (content.as_bytes(), TextCache::default());
    let text = Text::open(&bytes, &cache, Reading::default(), None).unwrap();
    let selection = Selection::parse(fragment);
    let request = SliceRequest { selection, pin: Some(Pin::Passage), ..SliceRequest::default() };
    let resolved = resolve(&text, &request).unwrap();
    Share::new(SharedText::Path(b"a.txt".into()), None, Reading::default(), &text, &resolved)
        .unwrap()
}

#[test]
fn golden_tokens_open() {
    let share = keys().open(GOLDEN_PATH).unwrap();
    assert_eq!(share.text, SharedText::Path(b"logs/app.log".into()));
    assert_eq!(share.expires, Some(UNIX_EPOCH + Duration::from_secs(4_102_444_800)));
    assert!(!share.follows_rotation);
    assert_eq!(shown(&share, &format!("a title\n{TEXT}")).unwrap(), "the shared words\n");

    let share = keys().open(GOLDEN_URL).unwrap();
    let url = "https://user:password@example.org/a.txt?key=1".parse().unwrap();
    assert_eq!((&share.text, share.expires), (&SharedText::Url(url), None));
    assert_eq!((share.reading.charset.unwrap().name, share.reading.eol), ("windows-1252", Eol::Lf));
    assert_eq!(shown(&share, TEXT).unwrap(), "shared");
}

#[test]
fn no_token_opens_with_a_character_changed_added_or_cut() {
    for at in 0..GOLDEN_PATH.len() {
        let (before, after) = GOLDEN_PATH.split_at(at);
        let other = if after.starts_with('B') { 'C' } else { 'B' };
        for token in [
            before.into(),
            format!("{before}{other}{}", &after[1..]),
            format!("{before}{other}{after}"),
        ] {
            assert_eq!(keys().open(&token).err(), Some(invalid()), "{token}");
        }
    }
}

#[test]
fn a_forged_passage_check_shows_nothing() {
    let other = TEXT.replace("shared", "secret");
    let share = Share { fragment: share_of(&other, "L2").fragment, ..share_of(TEXT, "L2") };
    assert_eq!(shown(&share, &other), Err(changed()));
}

#[test]
fn line_endings_may_change_and_a_last_line_may_be_finished() {
    let share = share_of("one\ntwo", "L1-L2");
    assert_eq!(shown(&share, "one\r\ntwo\r\nthree\r\n").unwrap(), "one\r\ntwo\r\n");
    assert!(shown(&share, "one\ntwo more\n").is_err());
}

#[test]
fn every_charset_survives_a_token() {
    for label in naive::CHARSETS.iter().chain(&["UTF-16", "UTF-32", "latin1", "ascii", "gb2312"]) {
        let reading = Reading { charset: Some(Charset::named(label).unwrap()), eol: Eol::Any };
        let token = keys().seal(&Share { reading, ..share_of(TEXT, "L2") }).unwrap();
        assert_eq!(keys().open(&token).unwrap().reading.charset, reading.charset, "{label}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_token_ends_in_a_letter_and_holds_any_path(path in prop::collection::vec(any::<u8>(), 0..99)) {
        let text = SharedText::Path(path);
        let token = keys().seal(&Share { text: text.clone(), ..share_of(TEXT, "L2") }).unwrap();
        prop_assert!(token.ends_with(|char: char| char.is_ascii_alphabetic()));
        prop_assert_eq!(keys().open(&token).unwrap().text, text);
    }

    #[test]
    fn a_damaged_payload_is_refused_or_whole(at in 0usize..130, byte: u8, cut in 0usize..200) {
        let mut bytes = payload::encode(&share_of(TEXT, "L2")).unwrap();
        let at = at % bytes.len();
        bytes[at] = byte;
        bytes.truncate(cut);
        fuzz(&bytes);
    }
}
