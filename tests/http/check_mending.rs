//! `textslice check --fix` and `--diff`.

use std::{fs, os::unix::fs::PermissionsExt};

use crate::support::*;

/// Commits a doc, changes its file, and gives the doc after two runs of `--fix --include-edited`.
fn mended(name: &str, doc: impl AsRef<[u8]>, change: impl Fn(String) -> String) -> Vec<u8> {
    let repository = Repository::with(&[("a.py", &code(0..20))]);
    repository.git("remote add origin git@github.com:own/repo.git");
    repository.put(name, doc);
    repository.commit(&[]);
    repository.put("a.py", change(code(0..20)));
    let first = repository.check(&["--fix", "--include-edited"]);
    let bytes = fs::read(repository.path(name)).unwrap();
    assert!(first.status.success() && first.stderr.is_empty(), "{first:?}");
    assert!(
        !repository.report(&["--fix", "--include-edited"]).contains("fixed")
            && repository.status(&[]) == 0
    );
    bytes
}

fn down_two(code: String) -> String {
    format!("import os\n\n{code}")
}

/// In each case, `{a|b}` is what stands there before and after.
#[track_caller]
fn assert_mends(name: &str, cases: &[&str], change: impl Fn(String) -> String) {
    let (choice, doc) = (regex::Regex::new(r"\{([^{|]*)\|([^}]*)\}").unwrap(), cases.join("\n\n"));
    let after = String::from_utf8(mended(name, &*choice.replace_all(&doc, "$1"), change)).unwrap();
    assert_eq!(after, choice.replace_all(&doc, "$2"));
}

#[test]
fn numbers_keep_their_form() {
    assert_mends(
        "a.md",
        &[
            "[it](a.py#L{4|6}) [it](a.py#L{4-5|6-7}) [it](/a.py?plain=1#L{4C5-L5C9|6C5-L7C9})",
            "[it](a.py#line={3,5|5,7}&L{7|9}) [it](a.py#line={,2|2,4}) [it](a.py#line={57|59},) [it](a.py#line={3|5})",
            "[it](a.py#char={4,10|15,21}) https://github.com/own/repo/blob/main/a.py#L{4-L5|6-L7}.",
            "{{#include a.py:{4:5|6:7}}} {{#include a.py:{:2|3:4}}} {{#include a.py:{58|60}:}}",
            "--8<-- \"a.py:{4:5,7:8|6:7,9:10}\"",
        ],
        down_two,
    );
    assert_mends(
        "a.rst",
        &[
            ".. literalinclude:: a.py\n   :lines: {4-5, 7|6-7, 9}\n   :lineno-start: {4|6}",
            "`Line {4|6} <a.py#L{4|6}>`_",
        ],
        down_two,
    );
    assert_mends(
        "a.adoc",
        &["include::a.py[lines={4..5|6..7}]", "link:a.py#L{4|6}[a.py:{4|6}]"],
        down_two,
    );
    assert_mends(
        "a.html",
        &["<a href=\"a.py#L{4|6}&amp;L{7|9}\"><b>a.py</b>, lines {4, 7|6, 9}</a>"],
        down_two,
    );
}

#[test]
fn labels_change_only_where_they_repeat_the_numbers() {
    assert_mends(
        "a.md",
        &[
            "[`a.py:{4-5|6-7}`](a.py#L{4-L5|6-L7}) [lines {4–5|6–7}](a.py#L{4-L5|6-L7}) [a.py#L{4-L5|6-L7}](a.py#L{4-L5|6-L7})",
            "[{4|6}](a.py#L{4|6}) [a.py:{4|6}:12](a.py#L{4|6}) [line {4|6} of v4](a.py#L{4-L5|6-L7}) [a.py ({4|6})](a.py#L{4|6})",
            "[step 4](a.py#L{4|6}) [4 steps](a.py#L{4|6}) [line 40](a.py#L{4|6}) [lines 4-9](a.py#L{4-L5|6-L7}), line 4",
            "[timeout=4](a.py#L{4|6}) [localhost:4](a.py#L{4|6}) [it](a.py#L{4|6} \"a.py:{4|6}\")",
            "[code][1], [site][3], [a.py:13], [a.py:15]",
            "[1]: a.py#L{1|3}\n[3]: https://example.org\n[a.py:13]: a.py#L{13|15}\n[a.py:15]: https://example.org",
            "[a.py:{7|9}][seven] [a.py:{10|12}] and [a.py:{10|12}][]",
            "[seven]: a.py#L{7|9}\n[a.py:{10|12}]: a.py#L{10|12}",
        ],
        down_two,
    );
}

#[test]
fn one_line_that_was_split_becomes_a_range() {
    let split = |code: String| {
        code.replace(
            "order.total * 1 + shipping_1",
            "(\n        order.total * 1\n        + shipping_1\n    )",
        )
    };
    assert_mends("a.md", &["[a.py:5{|-8}](a.py#L5{|-L8}) {{#include a.py:5{|:8}}}"], split);
}

#[test]
fn every_other_byte_stays() {
    let doc = |line: usize| format!("Déjà vu, à l'été:\r\n\r[café](a.py#L{line})\n\t très bien  ");
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{FEFF}{text}").into(),
        |text| text.replace('\n', "").into(),
        |text| text.chars().map(|char| u8::try_from(char).unwrap()).collect(),
        |text| utf16le(&format!("\u{FEFF}{text}")),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        assert_eq!(
            mended("a.md", encode(&doc(7)), |code| "# x\n".repeat(3) + &code),
            encode(&doc(10))
        );
    }
}

#[test]
fn a_file_that_is_saved_in_another_way_has_the_same_lines() {
    let repository = Repository::with(&[("a.py", &code(0..20)), ("a.md", "[it](a.py#L58-L59)")]);
    repository
        .put("a.py", utf16le(&format!("\u{FEFF}{}", code(0..20).trim_end().replace('\n', "\r\n"))));
    assert_eq!(repository.links(), ["ok a.py#L58-L59"]);
}

#[test]
fn a_link_with_checks_is_mended_so_that_they_pass() {
    let repository = Repository::with(&[("a.py", &code(0..20))]);
    let get = |arguments: &[&str]| {
        binary().arg("get").args(arguments).current_dir(&repository.0).output().unwrap()
    };
    let pin = |link: &str, pin: &str| {
        format!(
            "[it](a.py#{})\n",
            String::from_utf8(get(&[link, "--pin", pin]).stderr).unwrap().trim()
        )
    };
    let doc =
        pin("a.py#L4-L5", "passage") + &pin("a.py#L10-L11", "passage") + &pin("a.py#L7", "version");
    repository.commit(&[("a.md", &doc)]);
    assert_eq!(repository.status(&[]), 0);
    repository.put("a.py", down_two(code(0..20).replace("* 3 +", "* 3 -")));
    let statuses: Vec<_> =
        repository.links().iter().map(|link| link.split(';').next().unwrap().to_owned()).collect();
    assert_eq!(statuses, ["moved a.py#line=5,7", "edited a.py#line=11,13", "edited a.py#line=8,9"]);

    assert_eq!((repository.status(&["--fix", "--include-edited"]), repository.status(&[])), (0, 0));
    for link in repository.read("a.md").lines() {
        let output = get(&[link.trim_start_matches("[it](").trim_end_matches(')')]);
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
fn the_diff_is_a_patch_that_does_what_fix_does() {
    let doc = format!("[it](../a.py#L4)\r\n{}[it](../a.py#L7)", "prose\r\n".repeat(9));
    let repository = Repository::with(&[("a.py", &code(0..20)), ("my docs/é.md", &doc)]);
    repository.put("a.py", down_two(code(0..20)));
    let output = repository.check(&["--diff"]);
    assert_eq!((output.status.code(), repository.read("my docs/é.md")), (Some(1), doc.clone()));
    repository.put("patch", output.stdout);
    repository.git("apply patch");
    assert_eq!(repository.read("my docs/é.md"), doc.replace("L7", "L9").replace("L4", "L6"));
}

#[test]
fn two_runs_at_once_mend_a_doc_once_and_keep_its_permissions() {
    let repository = Repository::with(&[
        ("a.py", &code(0..20)),
        ("d/a.md", "[it](../a.py#L4)"),
        ("b.md", "[it](a.py#L4)"),
    ]);
    fs::set_permissions(repository.path("d/a.md"), fs::Permissions::from_mode(0o640)).unwrap();
    repository.put("a.py", down_two(code(0..20)));
    let run = || {
        repository
            .command()
            .current_dir(repository.path("d"))
            .args(["--fix", "."])
            .output()
            .unwrap()
    };
    std::thread::scope(|scope| {
        [scope.spawn(run), scope.spawn(run)].map(|thread| thread.join().unwrap())
    });
    assert_eq!(
        [repository.read("d/a.md"), repository.read("b.md")],
        ["[it](../a.py#L6)", "[it](a.py#L4)"]
    );
    assert_eq!(
        fs::metadata(repository.path("d/a.md")).unwrap().permissions().mode() & 0o777,
        0o640
    );
    assert_eq!(fs::read_dir(repository.path("d")).unwrap().count(), 1);
}
