//! The worker process: it reads a text from standard input, and writes a [`Class`] for each character
//! as one byte.

use std::{
    error::Error,
    io::{self, Write},
    mem,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use rustix::{
    process::{Resource, Rlimit, setpriority_process, setrlimit},
    time::{ClockId, clock_gettime},
};
use syntect::parsing::{ParseState, ScopeStack, SyntaxSet};

use super::Class;

/// The hidden subcommand that runs [`main`].
pub const COMMAND: &str = "colour-worker";
/// The most processor time for a whole text.
const MOST_TIME: Duration = Duration::from_secs(5);
const MEMORY: u64 = 256 * 1024 * 1024;
/// In bytes. A longer line is plain, since a grammar's time can grow with its square, or worse.
const LONGEST_LINE: usize = 2000;
/// The processor time that a grammar has in hand at first and at most, and what it gains for each byte.
/// The slowest ordinary source, TypeScript, takes about a seventh of that. Time on the clock would not
/// do, since the machine may be busy.
const BUDGET: Duration = Duration::from_millis(500);
const BUDGET_PER_BYTE: Duration = Duration::from_micros(25);
/// In bytes. A longer line gains no more, since those are the lines that make grammars slow.
const USUAL_LINE: usize = 400;
const WATCH_EVERY: Duration = Duration::from_millis(25);
const SEND_EVERY: Duration = Duration::from_millis(5);

/// Colours standard input by the grammar of this name. It first limits the whole process, and ends it with
/// success once the budget is used up, so it must run in a process of its own.
pub fn main(grammar: &str) -> Result<(), Box<dyn Error>> {
    let limit = Arc::new(Mutex::new(BUDGET));
    end_process_at(limit.clone())?;
    confine();
    let text = io::read_to_string(io::stdin())?;
    let grammars = two_face::syntax::extra_newlines();
    let mut colourer = Colourer::new(&grammars, grammar).ok_or("there is no such grammar")?;

    let (mut unsent, mut sent, mut earned) = (Vec::new(), Instant::now(), Duration::ZERO);
    for line in text.split_inclusive('\n') {
        let Some(classes) = colourer.line(line) else { break };
        unsent.extend(classes.into_iter().map(|class| class as u8));
        earned += BUDGET_PER_BYTE * u32::try_from(line.len().min(USUAL_LINE))?;
        if sent.elapsed() >= SEND_EVERY {
            send(&mem::take(&mut unsent))?;
            sent = Instant::now();
            let (spent, mut limit) = (processor_time(), limit.lock());
            *limit = (*limit + mem::take(&mut earned)).min(spent + BUDGET);
            if spent > BUDGET {
                // A long text gives way to the server's own work.
                let _ = setpriority_process(None, 5);
            }
        }
    }
    Ok(send(&unsent)?)
}

fn send(classes: &[u8]) -> io::Result<()> {
    let mut output = io::stdout().lock();
    output.write_all(classes)?;
    output.flush()
}

fn processor_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap_or_default()
}

/// Has another thread end the process once its processor time passes `limit`, even in mid-line.
fn end_process_at(limit: Arc<Mutex<Duration>>) -> io::Result<()> {
    let watch = move || {
        while processor_time() <= (*limit.lock()).min(MOST_TIME) {
            thread::sleep(WATCH_EVERY);
        }
        std::process::exit(0)
    };
    thread::Builder::new().spawn(watch).map(drop)
}

/// Caps the memory, and takes away new files, sockets and processes, as far as the system allows.
fn confine() {
    let limits = [
        (Resource::Data, MEMORY),
        (Resource::Core, 0),
        (Resource::Nofile, 0),
        (Resource::Nproc, 0),
    ];
    for (resource, limit) in limits {
        let _ = setrlimit(resource, Rlimit { current: Some(limit), maximum: Some(limit) });
    }
}

/// Goes through a text line by line.
struct Colourer<'a> {
    grammars: &'a SyntaxSet,
    parser: ParseState,
    scopes: ScopeStack,
}

impl<'a> Colourer<'a> {
    fn new(grammars: &'a SyntaxSet, grammar: &str) -> Option<Self> {
        let parser = ParseState::new(grammars.find_syntax_by_name(grammar)?);
        Some(Self { grammars, parser, scopes: ScopeStack::new() })
    }

    /// A class for each character of the next line. `None` if the rest of the text cannot be coloured.
    fn line(&mut self, line: &str) -> Option<Vec<Class>> {
        if line.len() > LONGEST_LINE {
            return closes_what_it_opens(line).then(|| vec![Class::Plain; line.chars().count()]);
        }
        let (mut classes, mut start) = (Vec::with_capacity(line.len()), 0);
        for (end, change) in self.parser.parse_line(line, self.grammars).ok()? {
            self.add(&mut classes, line.get(start..end.max(start))?);
            self.scopes.apply(&change).ok()?;
            start = end.max(start);
        }
        self.add(&mut classes, line.get(start..)?);
        Some(classes)
    }

    fn add(&self, classes: &mut Vec<Class>, stretch: &str) {
        if !stretch.is_empty() {
            let class = Class::of(self.scopes.as_slice());
            classes.extend(stretch.chars().map(|_| class));
        }
    }
}

/// Whether the lines after this one can probably be coloured as if it were not there.
fn closes_what_it_opens(line: &str) -> bool {
    let count = |delimiter: &str| line.matches(delimiter).count();
    let quotes = count("\"") - count("\\\"");
    [quotes, count("`"), count("'''")].iter().all(|count| count.is_multiple_of(2))
        && count("/*") == count("*/")
        && count("<!--") == count("-->")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::server::syntax::Language;

    /// The class of the first character of `word`.
    fn class_of(language: &str, text: &str, word: &str) -> Option<Class> {
        let grammars = two_face::syntax::extra_newlines();
        let mut colourer = Colourer::new(&grammars, Language::named(language).unwrap().grammar())?;
        let lines = text.split_inclusive('\n').map_while(|line| colourer.line(line));
        lines.flatten().nth(text[..text.find(word).unwrap()].chars().count())
    }

    #[test]
    fn scopes_become_classes() {
        for (language, text, word, class) in [
            ("rust", "fn main() {}\n", "fn", Class::Keyword),
            ("rust", "fn main() {}\n", "main", Class::Function),
            ("rust", "let é = \"ü\"; // 1\n", "1", Class::Comment),
            ("rust", "struct Point;\n", "Point", Class::Type),
            ("python", "a = '''\nif x\n'''\n", "if", Class::String),
            ("python", "a = f'{name} b'\n", "name", Class::Plain),
            ("js", "/**\n * @param a\n */\n", "@param", Class::Comment),
            ("json", "{\"key\": \"value\"}\n", "key", Class::Key),
            ("json", "{\"key\": \"value\"}\n", "value", Class::String),
            ("yaml", "key: 12\n", "key", Class::Key),
            ("toml", "key = 12\n", "12", Class::Constant),
            ("html", "<p id=a>\n", "p", Class::Tag),
            ("markdown", "# Title\n", "Title", Class::Heading),
            ("diff", "-old\n+new\n", "old", Class::Deleted),
            ("diff", "-old\n+new\n", "new", Class::Inserted),
        ] {
            assert_eq!(class_of(language, text, word), Some(class), "{word} in {text:?}");
        }
    }

    #[test]
    fn a_long_line_is_plain_and_so_is_the_rest_if_it_leaves_something_open() {
        let text =
            |end: &str| format!("let a = \"{}{end}\nfn b() {{}}\n", "x".repeat(LONGEST_LINE));
        assert_eq!(class_of("rust", &text("\";"), "let"), Some(Class::Plain));
        assert_eq!(class_of("rust", &text("\";"), "fn"), Some(Class::Keyword));
        assert_eq!(class_of("rust", &text(""), "fn"), None);
    }
}
