//! Building and inspecting a `Fragment`.

use textslice::{Check, ErrorKind, Fragment, Unit};

use crate::{fragment, kind};

#[test]
fn every_kind_of_range_builds_what_its_text_parses_to() {
    for (built, text) in [
        (Fragment::lines(10..20), "line=10,20"),
        (Fragment::lines(10..=20), "line=10,21"),
        (Fragment::lines(..), "line=0,"),
        (Fragment::chars(..9), "char=0,9"),
        (Fragment::chars(5..5), "char=5,5"),
        (Fragment::chars(5..=u64::MAX), "char=5,18446744073709551615"),
        (Ok(Fragment::position(Unit::Char, 5)), "char=5"),
        (fragment("L2&L4").with_check("length=007"), "line=1,2&line=3,4;length=7"),
        (fragment("L1C2-L3;x=y").join(&fragment("char=1")), "L1C2-L3;x=y&char=1"),
        (Ok(fragment("L1C2-L3;x=y&char=1;length=3").without_checks()), "L1C2-L3&char=1"),
        (Ok(fragment("L2&L4;x=y").parts()[1].clone().into()), "line=3,4;x=y"),
    ] {
        assert_eq!(built.unwrap(), fragment(text));
    }
}

#[test]
fn what_would_not_parse_cannot_be_built() {
    let (start, end) = (20, 10);
    assert_eq!(kind(Fragment::lines(start..end)), Some(ErrorKind::FragmentOrder));
    for check in ["", "md5=12", "length=1;length=2", "length=1&line=5", "a b=c"] {
        assert_eq!(
            kind(fragment("L1").with_check(check)),
            Some(ErrorKind::FragmentSyntax),
            "{check}"
        );
    }
    let half = fragment(&["L1"; 32].join("&"));
    assert_eq!(
        kind(half.join(&half).unwrap().join(&fragment("L1"))),
        Some(ErrorKind::FragmentSyntax)
    );
}

#[test]
fn a_part_shows_its_numbers_and_checks() {
    let fragment = fragment("char=7&line=3,&L11C5-L20C3;length=014,UTF-8;sha=x");
    let [position, open, columns] = fragment.parts() else { panic!("{fragment}") };
    assert_eq!((position.unit(), position.start(), position.end()), (Unit::Char, 7, Some(7)));
    assert_eq!((position.is_position(), open.is_position()), (true, false));
    assert_eq!(
        (open.unit(), open.start(), open.end(), open.start_column()),
        (Unit::Line, 3, None, None)
    );
    assert_eq!((columns.start(), columns.end()), (10, Some(20)));
    assert_eq!((columns.start_column(), columns.end_column()), (Some(5), Some(3)));
    let [Check::Length { digits, charset, .. }, Check::Unknown { name, value, .. }] =
        columns.checks()
    else {
        panic!("{fragment}")
    };
    assert_eq!(
        (&**digits, charset.as_deref(), &**name, &**value),
        ("14", Some("UTF-8"), "sha", "x")
    );
}
