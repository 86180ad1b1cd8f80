use proptest::prelude::*;

use super::Fragment;
use crate::testing::{seeded, text_of};

fn printed(text: &str) -> String {
    text.parse::<Fragment>().unwrap().to_string()
}

fn refusal(text: &str) -> crate::Error {
    text.parse::<Fragment>().unwrap_err()
}

#[test]
fn every_form_of_the_grammar_parses() {
    let md5 = "0123456789ABCDEF0123456789abcdef";
    for (text, expected) in [
        ("char=100", "char=100"),
        ("line=10,20", "line=10,20"),
        ("line=,1", "line=0,1"),
        ("line=7,", "line=7,"),
        ("char=007,0010", "char=7,10"),
        ("char=4,4", "char=4,4"),
        ("L11-L20", "line=10,20"),
        ("L11", "line=10,11"),
        ("L11-20", "line=10,20"),
        ("L10C5-L12C3", "L10C5-L12C3"),
        ("L10-L12C3", "L10-L12C3"),
        ("L10C5", "L10C5-L10C5"),
        ("line=1;length=09876,UTF-8", "line=1;length=9876,UTF-8"),
        (&format!("line=1;md5={md5},x"), &format!("line=1;md5={},x", md5.to_lowercase())),
        ("line=1;sha256=a+b/c==,UTF-8;MD5=1", "line=1;sha256=a+b/c==,UTF-8;MD5=1"),
        ("line=1,2&L4;length=1&char=3", "line=1,2&line=3,4;length=1&char=3"),
    ] {
        assert_eq!(printed(text), expected);
    }
}

#[test]
fn syntax_errors_are_never_corrected() {
    let cases = "|char=,|line=|Line=1|LINE=1|line=1, 2| line=1|line=1 |line=-1|line=+1|line=1,2,3|line=1.5|line=١\
        |line=1;|line=1&|&line=1|line=1;md5=xyz|line=1;length=|line=1;length=1x|line=1;length=1,|line=1;x|line=1;x=\
        |line=1;=1|length=1|word=1|#line=1|L|L0|L1-|L1C|L1C0|L1-C2|L1C2C3|line=1C2|l1|L1-L0|Lé|line=1;passage=|line=1;passage=a.b|line=2,1;";
    for text in cases.split('|') {
        assert_eq!(refusal(text).code(), "fragment-syntax", "{text:?}");
    }
}

#[test]
fn a_syntax_error_says_where_what_and_how_to_mend_it() {
    assert_eq!(
        refusal("line=10-20").to_string(),
        "the fragment \"line=10-20\" breaks at offset 7: expected a comma, found \"-20\"; \
         write line=10,20 (zero-based), or L10-L20 for lines 10 to 20"
    );
}

#[test]
fn reversed_range_is_refused_even_when_both_ends_clamp() {
    let huge = "9".repeat(30);
    for text in [
        "char=7,4",
        "line=010,9",
        "L3-L2",
        "L3-2",
        "L3C5-L3C4",
        "line=1&char=2,1",
        &format!("line={huge}1,{huge}0"),
    ] {
        assert_eq!(refusal(text).code(), "fragment-order", "{text}");
    }
    assert_eq!(printed(&format!("line=9,{huge}")), format!("line=9,{}", u64::MAX));
}

#[test]
fn ranges_and_checks_are_limited() {
    let ranges = |count| vec!["char=1"; count].join("&");
    let checks = |count| "char=1".to_owned() + &";x=1".repeat(count);
    assert_eq!((printed(&ranges(64)), printed(&checks(16))), (ranges(64), checks(16)));
    assert!(refusal(&ranges(65)).to_string().contains("at most 64 ranges"));
    assert!(refusal(&checks(17)).to_string().contains("at most 16 checks"));
}

const PIECES: &[&str] =
    &["line=", "char=", "L", "0", "7", ",", ";", "&", "-", "length=", "=", "é", "\n", "a"];
const PART: &str = "((line|char)=([0-9]{1,25}|[0-9],([1-9][0-9]{1,22})?|,[0-9]{1,3})|L[1-9](C[1-9])?(-L?1[0-9](C[1-9])?)?)\
    (;(length=[0-9]{1,25}|md5=[0-9a-fA-F]{32})(,[a-zA-Z0-9-]{1,8})?|;passage=[A-Za-z0-9_-]{1,64}|;x=[a-z,=]{1,5}){0,3}";

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_printed_fragment_parses_back_to_itself(parts in prop::collection::vec(PART, 1..4)) {
        let fragment: Fragment = parts.join("&").parse().unwrap();
        prop_assert_eq!(fragment.to_string().parse(), Ok(fragment));
    }

    #[test]
    fn any_text_gives_a_fragment_or_one_line(text in text_of(PIECES, 8)) {
        match text.parse::<Fragment>() {
            Ok(fragment) => prop_assert_eq!(fragment.to_string().parse(), Ok(fragment)),
            Err(error) => prop_assert!(!error.to_string().contains('\n')),
        }
    }
}
