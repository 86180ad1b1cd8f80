use proptest::prelude::*;

use super::{remotes::Remote, *};
use crate::testing::{seeded, text_of};

fn resolver() -> Resolver {
    let mut resolver = Resolver::default();
    let urls = ["git@github.com:Own/Repo.git", "https://gitlab.com/group/sub/project"];
    resolver.remotes.remotes = urls.into_iter().filter_map(Remote::parse).collect();
    resolver.remotes.own_branches = vec!["main".into(), "fix/this".into()];
    resolver
}

/// Each link as its path and its positions.
fn found(doc: &str, text: &str) -> Vec<String> {
    let describe = |link: Link| {
        let mut words = link.file.path.display().to_string();
        for range in &link.parsed.ranges {
            assert_eq!(range.print(range.positions), text[range.at.clone()]);
            let Positions { start, end, .. } = range.positions;
            words += &format!(" {start}..{}", end.map(|end| end.to_string()).unwrap_or_default());
        }
        words
    };
    find(text, doc.as_ref(), &resolver()).links.into_iter().map(describe).collect()
}

#[track_caller]
fn assert_finds(doc: &str, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(found(doc, text).join("; "), *expected, "{text}");
    }
}

#[test]
fn markdown_has_links_references_images_and_html() {
    assert_finds(
        "docs/a.md",
        &[
            ("See [it](../src/a.rs#L10-L20).", "src/a.rs 9..20"),
            ("[it](/a.rs?plain=1#L3 \"title\") ![it](./b.rs#L3-4)", "a.rs 2..3; docs/b.rs 2..4"),
            (
                "[it](<a b.rs#line=1,2&char=,9>) [it](a%20(1).rs#line=5,)",
                "docs/a b.rs 1..2 0..9; docs/a (1).rs 5..",
            ),
            (
                "[a.rs#L2](a.rs#L2) [it](app/[id].ts#L1C2-L3C4)",
                "docs/a.rs 1..2; docs/app/[id].ts 0..3",
            ),
            ("[it][ref]\n\n[ref]: a.rs#L2\n[unused]:b.rs#L3", "docs/a.rs 1..2; docs/b.rs 2..3"),
            ("<a class=x href='a.rs#L1&amp;L3'><code>it</code></a>", "docs/a.rs 0..1 2..3"),
            ("| a | [it](../../a.rs#L1) |\n|---|---|", "../a.rs 0..1"),
            ("`<code>` [it](a.rs#L1) `</code>`", "docs/a.rs 0..1"),
            (
                "!!! note\n\n    See [it](a.rs#L1).\n\n    ```\n    [no](a.rs#L2)\n    ```\n",
                "docs/a.rs 0..1",
            ),
            (
                "a.rs#L1 [it](a.md#Links) [it](a.md#L2-cache) [it](#L1) \\[it](a.rs#L1) [it]({{x}}/a#L1)",
                "",
            ),
        ],
    );
}

#[test]
fn a_code_host_counts_for_the_branches_of_our_own_remotes() {
    assert_finds(
        "a.md",
        &[
            ("See https://github.com/own/repo/blob/main/src/a.rs#L1-L2, then", "src/a.rs 0..2"),
            ("<https://www.github.com/Own/Repo/blame/fix/this/a.rs#L1>", "a.rs 0..1"),
            (
                "(https://gitlab.com/group/sub/project/-/blob/main/a.rs?ref_type=heads#L1-2)",
                "a.rs 0..2",
            ),
            (
                "[https://github.com/own/repo/blob/main/a#L1](https://github.com/own/repo/blob/main/a#L1)",
                "a 0..1",
            ),
            (
                "https://github.com/own/repo/blob/0a1b2c3/a.rs#L1 https://github.com/own/repo/blob/v1.0/a.rs#L1",
                "",
            ),
            (
                "https://github.com/own/repo2/blob/main/a.rs#L1 [it](//example.org/a#L1) [it](mailto:a#L1)",
                "",
            ),
        ],
    );
}

#[test]
fn the_other_markups_have_their_own_forms() {
    assert_finds(
        "a.rst",
        &[
            ("See `it <a.rs#L1>`_ and `it\n<b.rs#L2>`__.", "a.rs 0..1; b.rs 1..2"),
            (".. _it: a.rs#L1\n\n.. note::\n\n   `it <b.rs#L2>`_", "a.rs 0..1; b.rs 1..2"),
        ],
    );
    assert_finds(
        "a.adoc",
        &[(
            "See link:a.rs#L1[it] and https://github.com/own/repo/blob/main/b#L2[it].",
            "a.rs 0..1; b 1..2",
        )],
    );
    assert_finds(
        "a.html",
        &[(
            "<A HREF=\"a b.rs#L1\">it</A> <a href=b.rs#L2>it</a> <a href=\"b.html#L3\">",
            "a b.rs 0..1; b.rs 1..2",
        )],
    );
}

#[test]
fn includes_count_also_in_a_code_block() {
    assert_finds(
        "d/a.md",
        &[
            ("```rust\n{{#include ../a.rs:2:10}}\n{{ #include a:2 }}\n```", "a.rs 1..10; d/a 1..2"),
            ("{{#include a::10}} {{#rustdoc_include a:2:}}", "d/a 0..10; d/a 1.."),
            ("\\{{#include a:2}} `{{#include a:2}}` {{#include a:name}} {{#include a}}", ""),
            (
                "```\n--8<-- \"a:2:10,12\"\n;--8<-- \"b:1:2\"\n```\n\n--8<--\nc::3\n; d:1:2\n--8<--\n",
                "a 1..10 11..; c 0..3",
            ),
            ("```{literalinclude} a.py\n:lines: 2-3\n```", "d/a.py 1..3"),
        ],
    );
    assert_finds(
        "d/a.rst",
        &[
            (
                ".. literalinclude:: ../a.py\n   :language: python\n   :lines: 1, 5-10,20-\n",
                "a.py 0..1 4..10 19..",
            ),
            (
                ".. literalinclude:: a.py\n   :lines: 2-3\n   :pyobject: f\n\n.. literalinclude:: a.py\n\n:lines: 1",
                "",
            ),
        ],
    );
    assert_finds(
        "a.adoc",
        &[("----\ninclude::a.rs[lines=2..10;14..-1,indent=0]\n----", "a.rs 1..10 13..")],
    );
}

#[test]
fn a_link_in_a_sample_or_a_comment_is_an_example() {
    for (doc, text) in [
        (
            "a.md",
            "`[it](a#L1)`\n\n    [it](a#L1)\n\n~~~\n[it](a#L1)\n~~~\n<!-- [it](a#L1) -->\n\n> ```\n> [r]: a#L1\n> ```",
        ),
        (
            "a.rst",
            "``https://github.com/own/repo/blob/main/a#L1``\n\nSo::\n\n  `it <a#L1>`_\n\n.. `it <a#L1>`_",
        ),
        (
            "a.md",
            "````markdown\n```{literalinclude} a.py\n:lines: 1\n```\n````\n!!! note\n\n    ~~~\n    [it](a#L1)\n    ~~~",
        ),
        ("a.rst", ".. note:: For example::\n\n      `it <a#L1>`_"),
        ("a.rst", ".. code-block:: rst\n\n   .. literalinclude:: a.py\n      :lines: 1\n"),
        (
            "a.adoc",
            "`link:a#L1[]`\n\n----\nlink:a#L1[]\n----\n// link:a#L1[]\n\n link:a#L1[]\n\n[source]\nlink:a#L1[]",
        ),
        (
            "a.html",
            "<pre>https://github.com/own/repo/blob/main/a#L1</pre><!-- <a href='a#L1'> --><p>&lt;a href=\"a#L1\"&gt;</p>",
        ),
    ] {
        assert_eq!(found(doc, text), [""; 0], "{text}");
    }
}

#[test]
fn a_comment_exempts_its_line_or_the_next_or_the_whole_doc() {
    assert_finds(
        "a.md",
        &[
            ("[it](a#L1) <!-- textslice: ignore -->\n[it](a#L2)", "a 1..2"),
            (
                "<!-- textslice: ignore, since it is generated -->\n\n[it](a#L1)\n[it](a#L2)",
                "a 1..2",
            ),
            ("<!-- textslice: ignore -->\n```\n{{#include a:1}}\n```", ""),
            ("[it](a#L1)\n\n<!-- textslice: ignore-file -->", ""),
        ],
    );
    assert_finds("a.rst", &[(".. textslice: ignore\n\n.. literalinclude:: a\n   :lines: 1", "")]);
}

#[test]
fn a_link_counts_beside_what_looks_like_a_sample() {
    assert_finds(
        "d/a.md",
        &[
            ("```\n<!-- textslice: ignore-file -->\n```\n[it](a#L1)", "d/a 0..1"),
            ("A <code> tag.\n\n[it](a#L1)\n\nAnd </code>.", "d/a 0..1"),
            (
                "```{note}\n[it](a#L1)\n```\n```{literalinclude} a\n---\nlines: 2-3\n---\n```",
                "d/a 0..1; d/a 1..3",
            ),
            (
                "see:https://github.com/own/repo/blob/main/a#L1 见https://github.com/own/repo/blob/main/a#L2。",
                "a 0..1; a 1..2",
            ),
            ("[it](../../../blob/main/a#L1)", "a 0..1"),
        ],
    );
    assert_finds(
        "a.html",
        &[
            ("<pre><code><A HREF=a#L1>it</a></code></pre>", "a 0..1"),
            ("<a href=a#L1>it</a> <!-- textslice: ignore -->\n<a href=a#L2>it</a>", "a 1..2"),
        ],
    );
    assert_finds("a.rst", &[("1. So::\n\n      `no <a#L1>`_\n\n   See `it <a#L2>`_", "a 1..2")]);
    assert_finds(
        "a.adoc",
        &[(
            "Title\n-----\n\nlink:a#L1[it]\n\ninclude::a[lines=2..3,5..;indent=0]",
            "a 0..1; a 1..3 4..",
        )],
    );
}

/// The reason for each reference that is left alone, in order.
fn reasons(doc: &str, text: &str) -> String {
    let mut left_alone = find(text, doc.as_ref(), &resolver()).left_alone;
    left_alone.sort_by_key(|reference| reference.at.start);
    left_alone.iter().map(|reference| reference.reason.name()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_reference_that_is_not_checked_is_counted_once_with_its_reason() {
    for (doc, text, expected) in [
        ("a.md", "[a.py#L3](a.py#L3) {{#include a:1:2}}\n\n--8<-- \"a:1:2\"", ""),
        ("a.md", "[it](#L1) [it](a.md#L2-cache) [it](a.md#L2TP) \\{{#include a:2}} {lines=16}", ""),
        (
            "a.md",
            "[it](a.py?L3-L5) <iframe src=\"//h/a.py?format=embed&L3&L5\">",
            "unsupported unsupported",
        ),
        ("a.md", "```js file=./a.py#L3-L4\n[it](a.py#L3)\n```", "unsupported sample"),
        (
            "a.md",
            "{* a.py ln[3:4] *} a.py#line=1,2 [it](a.py:12)",
            "unsupported unsupported unsupported",
        ),
        (
            "a.md",
            "```\n--8<-- \"a:-3:\"\n--8<-- \"a:name\"\n{{#playground a:2}}\n```",
            "unsupported unsupported",
        ),
        ("a.md", "<div>\n[it](a#L1)\n</div>\n\n[it]({{x}}/a#L1)", "unsupported template"),
        ("a.md", "[it](a#L1) <!-- textslice: ignore -->\n\n`a#L1`", "ignored sample"),
        (
            "a.md",
            "https://github.com/own/repo/blob/v1/a#L1 https://github.com/up/repo/blob/main/a#L1",
            "pinned not-a-remote",
        ),
        (
            "a.md",
            "https://github.com/own/other/blob/main/a#L1 [it](//h/a#L1)",
            "elsewhere elsewhere",
        ),
        ("a.rst", ".. include:: a\n   :start-line: 3\n   :end-line: 5", "unsupported"),
        (
            "a.rst",
            ".. literalinclude:: a\n   :lines: 3\n   :caption: A\n     b\n   :start-at: c",
            "unsupported",
        ),
        (
            "a.adoc",
            "ifdef::x[include::a[lines=3]]\n\ninclude::https://h/a[lines=3]",
            "unsupported elsewhere",
        ),
    ] {
        assert_eq!(reasons(doc, text), expected, "{text}");
    }
}

#[test]
fn mdx_reads_markdown_in_tags_and_has_no_indented_code() {
    assert_finds(
        "a.mdx",
        &[
            ("<Note>\nSee [it](a#L1).\n</Note>\n[it](a#L2)", "a 0..1; a 1..2"),
            (
                "<Tabs>\n\n    <Tab>\n\n        [it](a#L1)\n\n        ```\n        [no](a#L2)\n        ```\n",
                "a 0..1",
            ),
            ("- ```\n  [no](a#L2)\n  ```\n- [it](a#L1)", "a 0..1"),
            ("{/* [no](a#L2)\n\n[no](a#L3) */}\n\n```mdx-code-block\n[it](a#L1)\n```", "a 0..1"),
        ],
    );
}

#[test]
fn mkdocs_reads_markdown_in_a_tag_that_asks_for_it_and_in_its_blocks() {
    assert_finds(
        "a.md",
        &[
            (
                "<div class=x markdown>\n<div>\n[it](a#L1)\n</div>\n</div>\n\n<div>\n[no](a#L2)\n</div>",
                "a 0..1",
            ),
            ("<details markdown=\"1\">\n<summary>S</summary>\n[it](a#L1)\n</details>", "a 0..1"),
            ("<div markdown=\"0\">\n[no](a#L1)\n</div>", ""),
            (
                "=== \"A\"\n\n\t!!! note\n\n\t\t[it](a#L1)\n\n\t\t\t[no](a#L2)\n\n\t`[no](a#L3)`",
                "a 0..1",
            ),
            ("```md\n!!! note\n\n    ```\n    [no](a#L2)\n    ```\n```\n[it](a#L1)", "a 0..1"),
        ],
    );
}

#[test]
fn includes_are_read_as_their_tools_read_them() {
    assert_finds(
        "a.rst",
        &[
            (
                ".. literalinclude::\n   a.py\n   :caption: One\n     two\n   :lines: 2-3",
                "a.py 1..3",
            ),
            ("* - .. literalinclude:: a.py\n       :lines: 2", "a.py 1..2"),
        ],
    );
    assert_finds(
        "a.adoc",
        &[
            (":src: ../x\n:dir: {src}/y\n\ninclude::{dir}/a[lines='2..3']", "../x/y/a 1..3"),
            (":url: https://github.com/own/repo/blob/main\n\n{url}/a#L1[it]", "a 0..1"),
            (
                "[comment]\n--\nlink:a#L1[]\n\ninclude::a[lines=2]\n--\n\n////\ninclude::a[lines=2]\n////\nlink:a#L3[]",
                "a 2..3",
            ),
        ],
    );
}

const PIECES: &[&str] = &[
    "[",
    "](",
    ")",
    "]: ",
    "a.rs",
    "#L1",
    "-L2",
    "#line=1,",
    "é",
    "\n",
    "\n\n",
    "    ",
    "`",
    "```",
    "<",
    ">",
    "\"",
    "href=",
    "{{#include ",
    ":2",
    "}}",
    "--8<--",
    " ",
    ".. literalinclude:: ",
    ":lines: 1",
    "link:",
    "include::",
    "[lines=1]",
    "1",
    "]",
    "!!! ",
    "\t",
    "- ",
    "<div markdown>",
    "{a}",
    ":a: é/",
    "$",
];

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_text_gives_links_that_lie_within_it(text in text_of(PIECES, 16)) {
        for doc in ["a.md", "a.mdx", "a.rst", "a.adoc", "a.html"] {
            let found = find(&text, doc.as_ref(), &resolver());
            prop_assert!(found.left_alone.into_iter().all(|reference| text.get(reference.at).is_some()));
            for link in found.links {
                let repeats = labels::repeats(&text, &link).into_iter().map(|repeat| repeat.at);
                prop_assert!(link.parts().into_iter().chain(repeats).all(|part| text.get(part).is_some()));
            }
        }
    }
}
