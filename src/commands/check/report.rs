//! The findings as text, as JSON, and as GitHub's annotations.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Check, Finding, Status, links::relative, workspace::display_path};
use crate::server::escape::visible;

#[derive(Serialize)]
struct Document<'a> {
    links: Vec<LinkJson<'a>>,
    left_alone: Vec<LeftAloneJson<'a>>,
}

#[derive(Serialize)]
struct LeftAloneJson<'a> {
    file: String,
    line: usize,
    link: &'a str,
    reason: &'static str,
}

#[derive(Serialize)]
struct LinkJson<'a> {
    file: String,
    line: usize,
    link: &'a str,
    status: &'static str,
    target: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    fixed: bool,
}

/// A paragraph for each link that is not `ok`, and a summary. Paths start from the current folder.
pub fn text(check: &Check) -> String {
    let mut report = String::new();
    for finding in check.findings.iter().filter(|finding| finding.status != Status::Ok) {
        let verdict = if finding.is_fixed {
            format!("{}, fixed", finding.status.name())
        } else {
            finding.status.name().into()
        };
        report += &format!(
            "{}:{}: {verdict}: {}\n",
            display_path(&relative(&check.folder, &finding.file)),
            finding.line,
            headline(finding)
        );
        for line in details(finding) {
            report += &format!("    {line}\n");
        }
    }
    report + &summary(check)
}

/// A JSON document of every link, also those that are `ok` or were left alone. It ends in a line feed.
pub fn json(check: &Check) -> String {
    let links = check.findings.iter().map(|finding| LinkJson {
        file: finding.file.to_string_lossy().into_owned(),
        line: finding.line,
        link: &finding.link,
        status: finding.status.name(),
        target: finding.target.as_deref(),
        note: finding.note.as_deref(),
        fixed: finding.is_fixed,
    });
    let left_alone = check.unchecked.iter().map(|reference| LeftAloneJson {
        file: reference.file.to_string_lossy().into_owned(),
        line: reference.line,
        link: &reference.link,
        reason: reference.reason.name(),
    });
    let document = Document { links: links.collect(), left_alone: left_alone.collect() };
    serde_json::to_string_pretty(&document).unwrap_or_default() + "\n"
}

/// A workflow command for each link that is not `ok`, and a summary.
pub fn github(check: &Check) -> String {
    let escape = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    let mut report = String::new();
    for finding in check.findings.iter().filter(|finding| finding.status != Status::Ok) {
        let file = escape(&finding.file.to_string_lossy()).replace(':', "%3A").replace(',', "%2C");
        let level = if finding.is_fixed { "notice" } else { "error" };
        let status = finding.status.name();
        let mut message = format!("{status}: {}", headline(finding));
        for line in details(finding) {
            message += &format!("\n{line}");
        }
        report += &format!(
            "::{level} file={file},line={},title=Line link {status}::{}\n",
            finding.line,
            escape(&message)
        );
    }
    report + &summary(check)
}

fn headline(finding: &Finding) -> String {
    match finding.target.as_ref().filter(|&target| *target != finding.link) {
        Some(target) => visible(&format!("{} -> {target}", finding.link)),
        None => visible(&finding.link),
    }
}

fn details(finding: &Finding) -> Vec<String> {
    finding.note.iter().chain(&finding.diff).cloned().collect()
}

fn summary(check: &Check) -> String {
    let findings = &check.findings;
    let open = |status| {
        findings.iter().filter(move |finding| finding.status == status && !finding.is_fixed)
    };
    let mut counts: Vec<_> =
        Status::ALL.into_iter().map(|status| (open(status).count(), status.name())).collect();
    counts.insert(1, (findings.iter().filter(|finding| finding.is_fixed).count(), "fixed"));
    let counts: Vec<_> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, name)| format!("{count} {name}"))
        .collect();
    let mut summary = match findings.len() {
        0 if !check.unchecked.is_empty() => "No links were checked.\n".to_owned(),
        0 => "No links to lines were found. A doc that git does not track is checked only if you name it.\n".to_owned(),
        1 => format!("1 link: {}.\n", counts.join(", ")),
        all => format!("{all} links: {}.\n", counts.join(", ")),
    };
    summary += &left_alone(check);
    if open(Status::Moved).next().is_some() {
        summary += "--fix mends the moved ones.\n";
    }
    if open(Status::Edited).any(|finding| !finding.edits.is_empty()) {
        summary += "--fix --include-edited points the edited ones at their likeliest places.\n";
    }
    if open(Status::Edited).any(|finding| finding.edits.is_empty()) {
        summary += "To accept an edit that has left the numbers right, put a comment by its link: <!-- textslice: checked DATE -->\n";
    }
    summary
}

/// How many references were left alone, with a line for each reason. It is empty if there are none.
fn left_alone(check: &Check) -> String {
    if check.unchecked.is_empty() {
        return String::new();
    }
    let mut counts = BTreeMap::<_, usize>::new();
    for reference in &check.unchecked {
        *counts.entry(reference.reason).or_default() += 1;
    }
    let mut lines = format!("{} left alone, which --format json lists:\n", check.unchecked.len());
    for (reason, count) in counts {
        lines += &format!("    {count} {}\n", reason.description());
    }
    lines
}
