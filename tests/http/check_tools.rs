//! `textslice check` finds a file where the tool that builds the docs does, or says that it cannot know.

use crate::support::*;

const SNIPPET: &str = "--8<-- \"a.py:4:5\"\n";

/// Commits `files` with a copy of the same code at each of `copies`, and adds two lines to the first of those.
fn after_a_shift(files: &[(&str, &str)], copies: &[&str]) -> Repository {
    let repository = Repository::with(&[]);
    for copy in copies {
        repository.put(copy, code(0..20));
    }
    repository.commit(files);
    repository.commit(&[(copies[0], &format!("import os\n\n{}", code(0..20)))]);
    repository
}

fn with_base_path(value: &str) -> String {
    format!("markdown_extensions:\n  - toc\n  - pymdownx.snippets:\n      base_path: {value}\n")
}

#[test]
fn a_snippet_is_in_the_first_folder_of_base_path_that_has_it() {
    let copies = ["examples/a.py", "a.py", "docs/a.py", "docs/sub/a.py"];
    let lenient = "watch: [\n  a,\n]\nemoji: !!python/name:material.emoji ''\nx: !ENV [A, b]\n";
    for (settings, used) in [
        (with_base_path("examples"), "examples/a.py"),
        (format!("{lenient}{}", with_base_path("[none, ./examples/, .]")), "examples/a.py"),
        (with_base_path("[README.md, docs/a.py, .]"), "docs/a.py"),
        (with_base_path("!relative $config_dir/examples"), "examples/a.py"),
        (with_base_path("!relative $docs_dir"), "docs/a.py"),
        (with_base_path("!relative"), "docs/sub/a.py"),
        ("markdown_extensions: [pymdownx.snippets]".into(), "a.py"),
        (
            "INHERIT: base.yml\nmarkdown_extensions:\n  pymdownx.snippets: {check_paths: true}"
                .into(),
            "examples/a.py",
        ),
        ("INHERIT: base.yml\nmarkdown_extensions: [pymdownx.snippets]".into(), "a.py"),
    ] {
        let base = "markdown_extensions:\n  pymdownx.snippets:\n    base_path: examples\n";
        let files = [
            ("mkdocs.yml", &*settings),
            ("base.yml", base),
            ("README.md", ""),
            ("docs/sub/i.md", SNIPPET),
        ];
        let repository = after_a_shift(&files, &copies);
        for other in copies {
            let lines = if other == used { "" } else { "import os\n\n" };
            repository.put(other, format!("{lines}{}", code(0..20)));
        }
        assert_eq!(repository.links(), ["ok a.py:4:5"], "{settings}");
        repository.put(used, format!("import os\n\n{}", code(0..20)));
        assert_eq!(repository.links(), ["moved a.py:6:7"], "{settings}");
    }
}

#[test]
fn a_path_that_can_mean_two_files_is_unverifiable() {
    let (from_the_environment, nested) = (with_base_path("!ENV BASE"), with_base_path("."));
    for files in [
        &[("i.md", SNIPPET)][..],
        &[("i.md", SNIPPET), ("mkdocs.yml", &from_the_environment)],
        &[("i.md", SNIPPET), ("mkdocs.yml", "a: [")],
        &[("i.md", SNIPPET), ("mkdocs.yml", "INHERIT: mkdocs.yml")],
        &[("site/docs/i.md", SNIPPET), ("site/mkdocs.yml", &nested)],
        &[("site/i.rst", ".. literalinclude:: /a.py\n   :lines: 4-5\n")],
        &[
            ("site/i.rst", ".. literalinclude:: a.py\n   :lines: 4-5\n"),
            ("i.rst", ".. include:: site/i.rst\n"),
        ],
        &[("site/i.md", "[it](/a.py#L4-L5)"), ("site/SUMMARY.md", "")],
    ] {
        let repository = after_a_shift(files, &["a.py", "site/a.py"]);
        assert_eq!(repository.links(), ["unverifiable"], "{files:?}");
        let report = repository.report(&["--fix", "--include-edited"]);
        assert!(report.contains("site/a.py") && !report.contains("fixed"), "{report}");

        let repository = after_a_shift(files, &["site/a.py"]);
        assert!(repository.links()[0].starts_with("moved"), "{files:?}");
    }
}

#[test]
fn a_doc_that_sphinx_includes_has_the_paths_of_the_including_page() {
    let files = [
        ("docs/conf.py", ""),
        ("docs/guide/i.rst", ".. include:: /parts/p.rst\n"),
        ("docs/parts/p.rst", ".. literalinclude:: a.py\n   :lines: 4-5\n"),
    ];
    assert_eq!(after_a_shift(&files, &["docs/guide/a.py"]).links(), ["moved a.py:6-7"]);
}

#[test]
fn sphinx_ends_a_line_at_a_form_feed_too() {
    let doc = ".. literalinclude:: a.py\n   :lines: 4-5\n";
    let repository = Repository::with(&[("i.rst", doc), ("a.py", &code(0..20))]);
    repository.put("a.py", format!("\x0C\n{}", code(0..20)));
    assert_eq!(repository.links(), ["moved a.py:6-7"]);
}

#[test]
fn antora_names_a_file_by_its_module_and_family() {
    let descriptor = "name: it\nversion: ~\nasciidoc:\n  attributes:\n    code: example$x@\n";
    for (target, file) in [
        ("example$x/a.py", "ROOT/examples/x/a.py"),
        ("other:example$a.py", "other/examples/a.py"),
        ("partial$./a.py", "ROOT/partials/topic/a.py"),
        ("{examplesdir}/a.py", "ROOT/examples/a.py"),
        ("{code}/a.py", "ROOT/examples/x/a.py"),
    ] {
        let page = format!("include::{target}[lines=4..5]\n");
        let files = [("d/antora.yml", descriptor), ("d/modules/ROOT/pages/topic/i.adoc", &page)];
        let repository = after_a_shift(&files, &[&format!("d/modules/{file}")]);
        assert_eq!(repository.links(), [format!("moved {target}:6..7")]);

        let renamed = file.replace("a.py", "b.py");
        repository.git(&format!("mv d/modules/{file} d/modules/{renamed}"));
        assert_eq!(repository.links(), [format!("moved {}:6..7", target.replace("a.py", "b.py"))]);

        repository.git(&format!("mv d/modules/{renamed} out.py"));
        assert_eq!(repository.links(), ["gone"]);
        assert!(repository.report(&[]).contains("now in out.py"));
    }
}

#[test]
fn an_include_whose_file_may_come_from_elsewhere_is_unverifiable() {
    for target in [
        "example$built.py",
        "2.0@example$a.py",
        "other:ROOT:example$a.py",
        "{unset}/a.py",
        "{twice}/a.py",
    ] {
        let page = format!(":twice: a\n:twice: ../examples\n\ninclude::{target}[lines=4..5]\n");
        let files = [("antora.yml", "name: it"), ("modules/ROOT/pages/i.adoc", &page)];
        let repository = after_a_shift(&files, &["modules/ROOT/examples/a.py"]);
        assert_eq!(repository.links(), ["unverifiable"], "{target}");
    }
}

#[test]
fn a_page_is_read_in_the_dialect_of_its_site() {
    for (settings, text, count) in [
        (
            "docusaurus.config.ts",
            "<Note>\n[it](@site/a.py#L4)\n</Note>\n\n{/* [no](../a.py#L4) */}",
            1,
        ),
        ("website/docusaurus.config.js", "Text.\n\n    [it](../a.py#L4)", 1),
        ("docs/SUMMARY.md", "`{{#include ../a.py:4}}` {{#include ../a.py:0:2}}", 2),
        ("docs/conf.py", "% [no](../a.py#L4)", 0),
    ] {
        let links = after_a_shift(&[(settings, ""), ("docs/i.md", text)], &["a.py"]).links();
        assert!(
            links.len() == count && links.iter().all(|link| link.starts_with("moved")),
            "{text}: {links:?}"
        );
    }
}

#[test]
fn the_report_counts_what_it_leaves_alone_and_passes() {
    let doc = "Text.\n[it](a.py?L3-L5) https://github.com/acme/widget/blob/main/a.py#L4\n";
    let repository = after_a_shift(&[("i.md", doc)], &["a.py"]);
    repository.git("remote add origin https://github.com/me/widget");
    let report = repository.report(&[]);
    assert!(report.starts_with("No links were checked.\n2 left alone"), "{report}");
    assert!(report.contains("1 in a form that") && report.contains("git remote add"), "{report}");
    let json: serde_json::Value =
        serde_json::from_str(&repository.report(&["--format=json"])).unwrap();
    let first = serde_json::json!({"file": "i.md", "line": 2, "link": "a.py?L3-L5", "reason": "unsupported"});
    assert_eq!((&json["left_alone"][0], repository.status(&[])), (&first, 0));
}

#[test]
fn settings_outside_the_work_tree_are_not_read() {
    let outside = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&outside, with_base_path("FROM_OUTSIDE")).unwrap();
    let repository = Repository::with(&[]);
    std::os::unix::fs::symlink(&outside, repository.path("mkdocs.yml")).unwrap();
    repository.commit(&[("docs/i.md", SNIPPET), ("a.py", &code(0..20))]);
    assert_eq!(repository.links(), ["ok a.py:4:5"]);
}
