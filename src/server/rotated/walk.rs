//! Tries the position of some links in each file of a series.

use crate::{
    library::{
        error::{Error, Kind, Result, quoted},
        fragment::Fragment,
        passage::has_a_time,
        resolve::{self, OnEdited},
        source::Reader,
        text::{Reading, Text},
    },
    server::{
        paths::RelativePath,
        series::{self, Member},
        tree::{MOST_TRIES, Opener, Tree},
    },
};

/// The newest so many files of a series are tried.
const MOST_FILES: usize = 100;
/// A message names no more of them.
const MOST_NAMED: usize = 31;

/// A fragment that has a passage check.
#[derive(Clone)]
pub struct PassageLink {
    /// Among the items of a batch.
    pub index: usize,
    pub fragment: Fragment,
}

/// Some of those, and the file that has them.
pub struct Found {
    pub path: RelativePath,
    pub text: Opener,
    pub links: Vec<PassageLink>,
}

/// Goes through a series for some links.
pub struct SeriesWalk<'a> {
    tree: &'a Tree,
    /// As the request has it.
    path: &'a RelativePath,
    log: &'a RelativePath,
    reading: Reading,
    named: &'a Opener,
    missing: Vec<PassageLink>,
    /// Each with whether it could be read.
    tried: Vec<(Member, bool)>,
}

impl<'a> SeriesWalk<'a> {
    /// For links to `path`, which is in the series of `log`, and which `named` opens.
    pub fn new(
        tree: &'a Tree,
        path: &'a RelativePath,
        log: &'a RelativePath,
        named: &'a Opener,
        reading: Reading,
        missing: Vec<PassageLink>,
    ) -> Self {
        Self { tree, path, log, reading, named, missing, tried: Vec::new() }
    }

    /// The next file that has some of the links. Files are renamed and compressed meanwhile, so it reads the folder
    /// until that shows nothing new.
    pub async fn next(&mut self) -> Result<Option<Found>> {
        for round in 0..MOST_TRIES {
            if self.missing.is_empty() {
                return Ok(None);
            }
            let mut members = match self.tree.series(self.log, true).await {
                // A folder or a bucket may allow a file to be read, and no listing.
                Err(error) if is_about_the_file(&error) => return Ok(None),
                members => members?,
            };
            members.reverse();
            series::put_originals_first(&mut members);
            members.retain(|member| member.path != *self.path);
            members.truncate(MOST_FILES);
            members.retain(|member| !self.tried.iter().any(|(old, _)| is_same_text(old, member)));
            // One reading can miss a file that is being renamed.
            if members.is_empty() && round > 0 {
                return Ok(None);
            }
            for member in members {
                match self.try_member(&member).await {
                    Err(error) if error.kind == Kind::NotFound => {}
                    Err(error) if !is_about_the_file(&error) => return Err(error),
                    outcome => {
                        self.tried.push((member, outcome.is_ok()));
                        if let Ok(Some(found)) = outcome {
                            return Ok(Some(found));
                        }
                    }
                }
            }
        }
        Err(Error::changed())
    }

    async fn try_member(&mut self, member: &Member) -> Result<Option<Found>> {
        let (path, text) = self.tree.open(member).await?;
        let (reading, wanted) = (self.reading, self.missing.clone());
        let look = move |reader: &Reader<'_>| {
            let (here, elsewhere) = partition(reader, reading, &wanted, true)?;
            let lines = if here.is_empty() {
                Vec::new()
            } else {
                first_dated_lines(&reader.text(reading)?)?
            };
            Ok((here, elsewhere, lines))
        };
        let (here, lines);
        (here, self.missing, lines) = self.tree.read(&text, look).await?;
        if here.is_empty() {
            return Ok(None);
        }
        let all = here.clone();
        let gone = move |reader: &Reader<'_>| gone_from(reader, reading, &here, &lines);
        let links = match self.tree.read(self.named, gone).await {
            Err(error) if is_about_the_file(&error) => all,
            links => links?,
        };
        Ok((!links.is_empty()).then_some(Found { path, text, links }))
    }

    /// The files that were tried, for a message. `None` if the log has no others.
    pub fn names(&self) -> Option<String> {
        self.tried.first()?;
        let name = |path: &RelativePath| quoted(&String::from_utf8_lossy(path.file_name()));
        let mut names = vec![name(self.path)];
        for (member, was_read) in &self.tried {
            let remark = if *was_read { "" } else { " which cannot be read" };
            names.push(name(&member.path) + remark);
        }
        if names.len() > MOST_NAMED {
            let left_out = MOST_NAMED - 2..names.len() - 1;
            names.splice(left_out.clone(), [format!("{} more", left_out.len())]);
        }
        Some(names.join(", "))
    }
}

/// The links whose passages stand [untouched](resolve::is_untouched) in a text, and the others.
pub fn partition(
    reader: &Reader<'_>,
    reading: Reading,
    links: &[PassageLink],
    is_thorough: bool,
) -> Result<(Vec<PassageLink>, Vec<PassageLink>)> {
    let (text, mut here, mut elsewhere) = (reader.text(reading)?, Vec::new(), Vec::new());
    for link in links {
        if resolve::is_untouched(&text, &link.fragment, is_thorough)? {
            here.push(link.clone());
        } else {
            elsewhere.push(link.clone());
        }
    }
    Ok((here, elsewhere))
}

/// The links that the named text no longer has. It may still have some if it starts with the `lines` of the file where
/// they were found: that is then only a copy, which was made before an edit.
fn gone_from(
    named: &Reader<'_>,
    reading: Reading,
    links: &[PassageLink],
    lines: &[String],
) -> Result<Vec<PassageLink>> {
    let text = named.text(reading)?;
    let own = first_dated_lines(&text)?;
    let starts_alike = 2 * lines.iter().filter(|line| own.contains(line)).count() > lines.len();
    let mut gone = Vec::new();
    for link in links {
        match starts_alike.then(|| resolve::locate(&text, &link.fragment, OnEdited::Show)) {
            Some(Ok(_)) => {}
            Some(Err(error)) if !error.is_unusable_fragment() => return Err(error),
            _ => gone.push(link.clone()),
        }
    }
    Ok(gone)
}

fn first_dated_lines(text: &Text<'_>) -> Result<Vec<String>> {
    let start = text.chars(0..16 * 1024)?;
    let dated = start.lines().filter(|line| has_a_time(line.as_bytes()));
    Ok(dated.take(32).map(str::to_owned).collect())
}

/// Whether two listings show the same file, under any name.
fn is_same_text(one: &Member, other: &Member) -> bool {
    match one.identity {
        Some(_) => one.identity == other.identity,
        None => one == other || one.is_live() && other.is_live(),
    }
}

/// Whether an error says that one file is missing or of no use, so that another may still do.
pub fn is_about_the_file(error: &Error) -> bool {
    use Kind::{NotFound, NotText, TooLarge, UnknownCharset, Unreadable};
    matches!(error.kind, NotFound | NotText | TooLarge | UnknownCharset | Unreadable)
}
