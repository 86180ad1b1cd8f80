//! The findings as text, as JSON, and as GitHub's annotations.

use std::path::Path;

use serde::Serialize;

use super::{Finding, Status, links::relative, workspace::display_path};
use crate::render::page::visible;

#[derive(Serialize)]
struct Document<'a> {
    links: Vec<LinkJson<'a>>,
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

/// A paragraph for each link that is not `ok`, and a summary. Paths start from `folder`.
pub fn text(findings: &[Finding], folder: &Path) -> String {
    let mut report = String::new();
    for finding in findings.iter().filter(|finding| finding.status != Status::Ok) {
        let verdict = if finding.is_fixed {
            format!("{}, fixed", finding.status.name())
        } else {
            finding.status.name().into()
        };
        report += &format!(
            "{}:{}: {verdict}: {}\n",
            display_path(&relative(folder, &finding.file)),
            finding.line,
            headline(finding)
        );
        for line in details(finding) {
            report += &format!("    {line}\n");
        }
    }
    report + &summary(findings)
}

/// A JSON document of every link, also those that are `ok`. It ends in a line feed.
pub fn json(findings: &[Finding]) -> String {
    let links = findings.iter().map(|finding| LinkJson {
        file: finding.file.to_string_lossy().into_owned(),
        line: finding.line,
        link: &finding.link,
        status: finding.status.name(),
        target: finding.target.as_deref(),
        note: finding.note.as_deref(),
        fixed: finding.is_fixed,
    });
    serde_json::to_string_pretty(&Document { links: links.collect() }).unwrap_or_default() + "\n"
}

/// A workflow command for each link that is not `ok`, and a summary.
pub fn github(findings: &[Finding]) -> String {
    let escape = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    let mut report = String::new();
    for finding in findings.iter().filter(|finding| finding.status != Status::Ok) {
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
    report + &summary(findings)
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

fn summary(findings: &[Finding]) -> String {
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
        0 => "No links to lines were found. A doc that git does not track is checked only if you name it.\n".to_owned(),
        1 => format!("1 link: {}.\n", counts.join(", ")),
        all => format!("{all} links: {}.\n", counts.join(", ")),
    };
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
