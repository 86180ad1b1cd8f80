//! `textslice check`: what a link meant when it was written, and where that is now.

use std::fs;

use crate::support::*;

fn shifted(lines: usize) -> String {
    "# a comment\n".repeat(lines) + &code(0..20)
}

fn linking(readme: &str) -> Repository {
    Repository::with(&[("a.py", &code(0..20)), ("README.md", readme)])
}

#[test]
fn a_link_keeps_its_date_when_it_is_reworded_reordered_or_moved_to_another_doc() {
    let repository = linking("# Title\n\nSee [step 1](a.py#L4-L5).\nSee [step 2](a.py#L7).\n");
    let stale = ["moved a.py#L9", "moved a.py#L6-L7"];
    repository.commit(&[("a.py", &shifted(2))]);
    repository
        .commit(&[("README.md", "# Title\n\nSee [step 2](a.py#L7).\nSee [step 1](a.py#L4-L5).\n")]);
    assert_eq!(repository.links(), stale);
    repository.commit(&[(
        "README.md",
        "Now [two](a.py#L7) and\r\nthen [one][1].\r\n\r\n[1]: a.py#L4-L5\r\n",
    )]);
    assert_eq!(repository.links(), stale);

    repository.commit(&[
        ("README.md", "Now [two](a.py#L7).\n"),
        ("docs/new.rst", "`One <../a.py#L4-L5>`_\n"),
    ]);
    repository.git("mv docs/new.rst docs/newer.rst");
    assert_eq!(repository.links(), ["moved a.py#L9", "moved ../a.py#L6-L7"]);
    repository.commit(&[(
        "README.md",
        "Now [two](a.py#L7).\n\nAnd a new link with [the same numbers](a.py#L7).\n",
    )]);
    assert_eq!(repository.links(), ["moved a.py#L9", "ok a.py#L7", "moved ../a.py#L6-L7"]);
}

#[test]
fn a_link_that_is_mended_to_the_old_numbers_of_another_is_ok() {
    let list =
        |lines: [usize; 3]| lines.map(|line| format!("- [a.py:{line}](a.py#L{line})\n")).concat();
    let repository = linking(&list([4, 7, 10]));
    for (new, lines) in
        [(shifted(3), [7, 10, 13]), ([0..1, 3..4, 1..3, 4..20].map(code).concat(), [7, 10, 4])]
    {
        repository.put("a.py", new);
        assert_eq!(
            [repository.status(&["--fix"]), repository.status(&["--fix"]), repository.status(&[])],
            [0; 3]
        );
        assert_eq!(repository.read("README.md"), list(lines));
        repository.commit(&[("README.md", &list(lines))]);
        assert_eq!(repository.status(&[]), 0);
    }
    repository.put("a.py", "# new\n".repeat(3) + &repository.read("a.py"));
    repository.commit(&[("README.md", &format!("A title\n\n{}", list([10, 13, 7])))]);
    assert_eq!(repository.status(&[]), 0);
}

#[test]
fn a_doc_whose_paths_are_mended_after_it_has_moved_keeps_its_dates() {
    let repository = linking("[it](a.py#L4)\n");
    repository.commit(&[("a.py", &shifted(2)), ("docs/other.md", "")]);
    repository.git("mv README.md docs");
    repository.commit(&[]);
    repository.commit(&[("docs/README.md", "[it](../a.py#L4)\n")]);
    assert_eq!(repository.links(), ["moved ../a.py#L6"]);
}

#[test]
fn a_list_that_gains_an_item_keeps_the_dates_of_the_others() {
    let repository = linking("- [source](a.py#L4)\n- [source](a.py#L7)\n");
    repository.commit(&[("a.py", &shifted(2))]);
    repository.put("README.md", repository.read("README.md") + "- [source](a.py#L21)\n");
    assert_eq!(repository.links(), ["moved a.py#L6", "moved a.py#L9", "ok a.py#L21"]);
}

#[test]
fn mended_links_stay_ok_when_their_paragraph_is_edited_too() {
    let repository = linking("[one](a.py#L4), [two](a.py#L7), [three](a.py#L22)\n");
    repository.commit(&[("a.py", &shifted(3).replace("def step_5", "# new\ndef step_5"))]);
    for mended in [
        "[one](a.py#L7), [two](a.py#L10), [three](a.py#L26)\nMore.\n",
        "See [one](a.py#L7),\n[two](a.py#L10) and [three](a.py#L26)\n",
    ] {
        repository.put("README.md", mended);
        assert_eq!(repository.links(), ["ok a.py#L7", "ok a.py#L10", "ok a.py#L26"]);
    }
}

#[test]
fn a_fix_is_followed_through_further_edits_before_the_commit() {
    let repository = linking("[it](a.py#L4)\n");
    for (shift, line) in [(2, 6), (5, 9), (0, 4), (1, 5)] {
        repository.put("a.py", shifted(shift));
        assert_eq!(repository.links(), [format!("moved a.py#L{line}")]);
        assert_eq!([repository.status(&["--fix"]), repository.status(&[])], [0, 0]);
    }
    repository.commit(&[]);
    assert_eq!(repository.links(), ["ok a.py#L5"]);
}

#[test]
fn a_revert_or_a_removed_comment_does_not_date_a_link_anew() {
    let repository = linking("[it](a.py#L4) <!-- textslice: checked 2026-01-01 -->\n");
    repository.commit(&[("a.py", &shifted(2))]);
    repository.commit(&[("README.md", "[it](a.py#L4)\n")]);
    repository.git("rm README.md");
    repository.commit(&[]);
    repository.git("revert --no-edit HEAD");
    assert_eq!(repository.links(), ["moved a.py#L6"]);
    assert_eq!(repository.status(&["--fix"]), 0);
    repository.commit(&[]);
    repository.git("revert --no-edit HEAD HEAD~4");
    assert_eq!(repository.links(), ["ok a.py#L4"]);
}

#[test]
fn a_backup_or_a_common_line_is_not_where_lines_have_moved() {
    let repository = linking("[it](a.py#L4-L5)\n");
    repository.commit(&[("p/mod.py", "log = logging.getLogger(__name__)\nx = 1\n")]);
    repository.commit(&[("README.md", "[it](a.py#L4-L5) [it](p/mod.py#L1)\n")]);
    repository.put("a.py.orig", code(0..20));
    repository.put("a.py", code(0..1) + &code(2..20));
    fs::remove_file(repository.path("p/mod.py")).unwrap();
    repository.put("q/mod.py", "log = logging.getLogger(__name__)\ny = 2\n");
    assert_eq!(repository.links(), ["gone", "edited q/mod.py#L1"]);
}

#[test]
fn a_hook_in_a_subfolder_sees_all_docs_and_a_sparse_checkout_is_named() {
    let repository = linking("[it](a.py#L4) [it](other/b.py#L1)\n");
    repository.commit(&[("a.py", &shifted(2)), ("docs/empty.md", ""), ("other/b.py", "b\n")]);
    repository.git("sparse-checkout set docs");
    let mut hook = repository.command();
    hook.current_dir(repository.path("docs"))
        .env("GIT_DIR", repository.path(".git"))
        .env("GIT_ICASE_PATHSPECS", "1");
    let report = String::from_utf8(hook.output().unwrap().stdout).unwrap();
    assert!(report.contains("1 moved, 1 unverifiable") && report.contains("sparse"), "{report}");
}

#[test]
fn a_link_from_a_branch_means_the_lines_of_that_branch() {
    let repository = linking("[first](a.py#L1)\n\n\n\n\nEnd\n");
    repository.git("switch --create topic");
    repository.commit(&[("README.md", "[first](a.py#L1)\n\n\n\n\nEnd, and [second](a.py#L4)\n")]);
    repository.git("switch main");
    repository.commit(&[("a.py", &shifted(2)), ("README.md", "[first](a.py#L3)\n\n\n\n\nEnd\n")]);
    repository.git("merge --no-commit topic");
    assert_eq!(repository.links(), ["ok a.py#L3", "moved a.py#L6"]);
    repository.commit(&[]);
    assert_eq!(repository.links(), ["ok a.py#L3", "moved a.py#L6"]);
}

#[test]
fn renames_are_followed_one_at_a_time_and_into_the_work_tree() {
    let repository = linking("[`a.py:4`](./a.py#L4)\n");
    repository.git("mv a.py b.py");
    repository.commit(&[]);
    repository.commit(&[("b.py", &code(0..3))]);
    repository.git("mv b.py c.py");
    repository.commit(&[]);
    assert_eq!(repository.links(), ["moved ./c.py#L4"]);
    fs::create_dir(repository.path("my src")).unwrap();
    fs::rename(repository.path("c.py"), repository.path("my src/d.py")).unwrap();
    assert_eq!(
        (repository.status(&["--fix"]), &*repository.read("README.md")),
        (0, "[`d.py:4`](./my%20src/d.py#L4)\n")
    );
    assert_eq!(repository.status(&[]), 0);
}

#[test]
fn a_new_path_does_not_excuse_old_numbers() {
    let repository = linking("See [it](a.py#L4).\n");
    repository.git("mv a.py b.py");
    repository.commit(&[("b.py", &shifted(2)), ("README.md", "See [it](b.py#L4).\n")]);
    assert_eq!(repository.links(), ["moved b.py#L6"]);
}

#[test]
fn lines_are_followed_into_another_file_but_not_to_an_old_copy() {
    let repository = Repository::with(&[
        ("a.py", &code(0..20)),
        ("copy.py", &code(2..3)),
        ("README.md", "[1](a.py#L4-L5) [2](a.py#L7-L8)"),
    ]);
    repository.commit(&[
        ("a.py", &(code(0..1) + &code(3..20))),
        ("b.py", &format!("import a\n{}", code(1..2))),
    ]);
    assert_eq!(repository.links(), ["moved b.py#L2-L3", "gone"]);
}

#[test]
fn an_edit_in_place_is_reported_until_a_comment_accepts_it() {
    let repository = linking("[it](a.py#L4-L5)\n");
    repository.commit(&[("a.py", &code(0..20).replace("* 1 +", "* 1 -"))]);
    let report = repository.report(&["--fix", "--include-edited"]);
    let expected = "README.md:1: edited: a.py#L4-L5\n    -     return order.total * 1 + shipping_1\n    +     return order.total * 1 - shipping_1\n";
    assert!(report.starts_with(expected) && report.contains("textslice: checked"), "{report}");
    repository.commit(&[("README.md", "<!-- textslice: checked 1 May -->\n[it](a.py#L4-L5)\n")]);
    assert_eq!(repository.links(), ["ok a.py#L4-L5"]);
    repository.commit(&[("a.py", &code(0..20))]);
    assert_eq!(repository.links(), ["edited a.py#L4-L5"]);
}

#[test]
fn a_clone_that_lacks_the_history_says_how_to_get_it() {
    let repository = linking("[old](a.py#L4)\n");
    repository.commit(&[("a.py", &shifted(2))]);
    repository.git("config uploadpack.allowFilter true");
    for (options, cure) in
        [("--depth=1", "git fetch --unshallow"), ("--filter=blob:none", "without --filter")]
    {
        let clone = Repository::clone_of(&repository, options);
        clone.commit(&[("README.md", "[old](a.py#L4)\nand [new](a.py#L9)\n")]);
        assert_eq!(clone.links(), ["unverifiable", "ok a.py#L9"]);
        assert!(clone.report(&["--fix"]).contains(cure) && clone.status(&[]) == 1);
    }
}

#[test]
fn a_target_that_cannot_be_read_is_a_finding() {
    let names = [
        "missing.py",
        "a.bin",
        "deleted.py",
        "../out.py",
        "out.py",
        "folder",
        ".git/config",
        "a.py",
        "%00",
    ];
    let readme: String = names.iter().map(|name| format!("[it]({name}#L99)\n")).collect();
    let repository = Repository::with(&[
        ("a.py", "one\n"),
        ("a.bin", "\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0\x03\0>\0\x01\0\0\0"),
        ("deleted.py", "x\n"),
        ("folder/a", ""),
        ("README.md", &readme),
    ]);
    std::os::unix::fs::symlink(env!("CARGO_MANIFEST_PATH"), repository.path("out.py")).unwrap();
    fs::remove_file(repository.path("deleted.py")).unwrap();
    assert!(repository.links().iter().all(|link| link == "gone" || link == "unverifiable"));
    let report = repository.report(&["--fix"]);
    for cause in [
        "missing.py is not there",
        "a.bin is not text",
        "\n    out.py lies outside",
        "a.py had only 1 line",
        "9 links",
    ] {
        assert!(report.contains(cause), "{report}");
    }
}

#[test]
fn it_needs_git_and_a_work_tree_but_no_commit() {
    let repository = Repository(tempfile::tempdir().unwrap());
    for (output, cure) in [
        (
            repository
                .command()
                .env("GIT_CEILING_DIRECTORIES", repository.0.path().parent().unwrap())
                .output(),
            "inside one",
        ),
        (repository.command().env("PATH", repository.0.path()).output(), "install it"),
    ] {
        let output = output.unwrap();
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains(cure),
            "{output:?}"
        );
    }
    repository.git("init");
    repository.put("a.md", "[it](a.md#L1) [it](a.md#L2)");
    assert_eq!(
        (repository.status(&[]), repository.status(&["a.md"]), repository.status(&["b.md"])),
        (0, 1, 2)
    );
    assert!(repository.report(&["a.md"]).contains("1 ok, 1 gone"));
}

#[test]
fn a_name_is_never_taken_for_an_option_or_a_pattern() {
    let (doc, file) = ("--output=$(x) *\n:(top).md", "-p :*.py");
    let repository =
        Repository::with(&[(file, &code(0..20)), (doc, "[it](./-p%20%3A%2A.py#L4)\n")]);
    repository.commit(&[(file, &shifted(1))]);
    assert!(repository.report(&["--", doc]).starts_with("--output=$(x) *\\n:(top).md:1: moved"));
    assert!(
        repository
            .report(&["--format=github"])
            .starts_with("::error file=--output=$(x) *%0A%3A(top).md,line=1,")
    );
    assert_eq!(
        (repository.status(&["--fix"]), &*repository.read(doc)),
        (0, "[it](./-p%20%3A%2A.py#L5)\n")
    );
}
