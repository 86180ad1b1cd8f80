//! The options that grep lent, in combination, against a model that holds all the lines.

use proptest::{option, prelude::*, sample::select};

use super::*;
use crate::{
    library::{
        source::{Io, IoMode, MemoryStore, Source},
        text::{Eol, TextCache, naive::Naive},
    },
    server::{
        ansi,
        options::{Pairs, Request, read},
    },
    testing::{chunk_sizes, seeded, text_of},
};

const PIECES: &[&str] = &[
    "a",
    "b",
    "ab",
    "é",
    "aaaaaaaaaaaa",
    "\x1b[1m",
    "\n  ",
    "\n   ",
    "\n  \t",
    "_\x08",
    "\n",
    "\n",
    "\n",
    "\n",
    "\r\n",
    "\r",
    "\u{85}",
];
const PATTERNS: &[&str] = &["ab", "^b", "a$", "^$", "b.*é", "1m", "x"];

#[derive(Debug)]
struct Options {
    regex: &'static str,
    invert: bool,
    reverse: bool,
    /// `None` for all.
    limit: Option<usize>,
    around: Option<usize>,
    count: bool,
    numbers: bool,
    strips: bool,
    dedent: bool,
}

impl Options {
    fn query(&self) -> String {
        let Self { regex, invert, reverse, limit, around, count, numbers, strips, dedent } = self;
        let limit = limit.map_or("all".into(), |limit| limit.to_string());
        let around = around.map_or(String::new(), |around| format!("&around={around}"));
        let ansi = if *strips { "strip" } else { "keep" };
        format!(
            "regex={regex}&invert={invert}&reverse={reverse}&limit={limit}{around}&count={count}\
             &numbers={numbers}&ansi={ansi}&dedent={dedent}"
        )
    }
}

/// What grep prints for these lines, of which the first has the number `first`.
fn model(lines: &[String], first: usize, options: &Options, eol: Eol) -> String {
    let shown =
        |line: &str| if options.strips { ansi::strip(line).into_owned() } else { line.to_owned() };
    let content = |at: usize| shown(eol.normalise((&lines[at]).into()).trim_end_matches('\n'));
    let regex = regex::Regex::new(options.regex).unwrap();
    let mut order: Vec<_> = (0..lines.len()).collect();
    if options.reverse {
        order.reverse();
    }
    let mut hits = order.clone();
    hits.retain(|&at| regex.is_match(&content(at)) != options.invert);
    if options.count {
        return format!("{}\n", hits.len());
    }
    hits.truncate(options.limit.unwrap_or(usize::MAX));
    order.retain(|&at| hits.iter().any(|hit| hit.abs_diff(at) <= options.around.unwrap_or(0)));

    let mut filled: Vec<_> = order.iter().map(|&at| content(at)).collect();
    filled.retain(|line| !line.trim_matches([' ', '\t']).is_empty());
    let mut indentation = filled.first().filter(|_| options.dedent).cloned().unwrap_or_default();
    while indentation.contains(|char| char != ' ' && char != '\t')
        || filled.iter().any(|line| !line.starts_with(&indentation))
    {
        indentation.pop();
    }

    let is_like_grep = options.limit.is_none()
        || options.around.is_some()
        || options.numbers
        || options.strips
        || options.invert;
    let (mut output, mut previous) = (String::new(), None::<usize>);
    let last = order.last().copied();
    for at in order {
        if options.around.is_some() && previous.is_some_and(|previous| previous.abs_diff(at) > 1) {
            output += "--\n";
        }
        if options.numbers {
            output += &format!("{}{}", first + at, if hits.contains(&at) { ':' } else { '-' });
        }
        let line = shown(&lines[at]);
        output +=
            &line[line.bytes().zip(indentation.bytes()).take_while(|(a, b)| a == b).count()..];
        if !eol.ends(&lines[at]) && (is_like_grep || Some(at) != last) {
            output.push('\n');
        }
        previous = Some(at);
    }
    output
}

/// The chunks of the body for a query. `sizes` are those of a block and a piece.
fn chunks_of(
    bytes: &[u8],
    sizes: (usize, usize),
    fragment: Option<&str>,
    query: &str,
) -> Vec<String> {
    chunks_with(bytes, &TextCache::with_chunk_sizes(sizes.0, sizes.1), fragment, query)
}

/// The same, with what `cache` knows of these bytes.
pub fn chunks_with(
    bytes: &[u8],
    cache: &TextCache,
    fragment: Option<&str>,
    query: &str,
) -> Vec<String> {
    let pairs = Pairs::of(query);
    let format =
        crate::server::options::declared::FORMAT.get(&pairs).unwrap().unwrap_or(Format::Plain);
    let Request { slices, output, .. } = read(&pairs, fragment, format).unwrap();
    let io = Io::new(IoMode::Blocking);
    let source = Arc::new(Source::new(Arc::new(MemoryStore::new(bytes.to_vec()))));
    let rendered = source.read(&io, |reader| {
        let text = Text::open(reader, cache, slices.reading, None)?;
        Renderer { reader, resolved: resolve(&text, &slices)?, text, output: &output, label: None }
            .render()
    });
    let (mut chunks, mut rest) = (Vec::new(), Some(rendered.unwrap().content));
    while let Some(content) = rest {
        let chunk;
        (chunk, rest) = content.next(&io).unwrap();
        chunks.push(String::from_utf8(chunk).unwrap());
    }
    chunks
}

#[test]
fn a_piece_of_very_many_matches_is_picked_a_few_at_a_time() {
    let text = "a\nb\n".repeat(500);
    let chunks =
        chunks_of(text.as_bytes(), (400, 4000), Some("line=0,"), "find=a&around=1&limit=all");
    assert_eq!((chunks[0].len(), chunks.concat()), (8 * 4 - 2, text));
}

#[test]
fn a_long_run_is_reversed_chunk_by_chunk_and_a_long_line_is_not() {
    let mut lines: Vec<_> = (0..300).map(|number| format!("a{number}\n")).collect();
    lines[100] = format!("a{}\n", "0123456789".repeat(100));
    let chunks =
        chunks_of(lines.concat().as_bytes(), (400, 4000), None, "find=a&reverse=1&limit=all");
    lines.reverse();
    assert_eq!(chunks.concat(), lines.concat());
    assert!(chunks.iter().all(|chunk| chunk.len() < 3 * CHUNK));
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn the_output_is_greps(
        string in prop_oneof![text_of(PIECES, 150), text_of(&PIECES[..9], 150)], sizes in chunk_sizes(), regex in select(PATTERNS),
        (invert, numbers, strips, reverse, dedent, is_wide, only_lf) in any::<(bool, bool, bool, bool, bool, bool, bool)>(),
        around in option::of(0usize..4), limit in option::of(1usize..8), count in 0..8,
        range in option::of((0usize..40, 0usize..200)),
    ) {
        let (string, eol) = (format!("  {string}"), if only_lf { Eol::Lf } else { Eol::Any });
        let options = Options { regex, invert, reverse, limit, around, count: count == 0, numbers, strips, dedent };
        let naive = Naive::of(&string, eol);
        let (start, end) = range.map_or((0, usize::MAX), |(start, length)| (start, start + length));
        let cut = |line: usize| (naive.line_start(line).max(start), naive.line_start(line + 1).min(end));
        let within: Vec<_> = (0..naive.line_count()).filter(|&line| cut(line).0 < cut(line).1).collect();
        let lines: Vec<_> = within.iter().map(|&line| naive.slice(cut(line).0, cut(line).1).to_owned()).collect();

        let bytes = if is_wide { string.encode_utf16().flat_map(u16::to_le_bytes).collect() } else { string.clone().into_bytes() };
        let query = format!("{}&charset={}&eol={}", options.query(), if is_wide { "UTF-16LE" } else { "UTF-8" }, if only_lf { "lf" } else { "any" });
        let fragment = range.map(|_| format!("char={start},{end}"));
        let output = chunks_of(&bytes, sizes, fragment.as_deref(), &query).concat();
        prop_assert_eq!(output, model(&lines, within.first().map_or(0, |line| line + 1), &options, eol));

        // JSON has the same lines, one to a slice, and raw has their bytes.
        if options.count || options.strips || options.dedent {
            return Ok(());
        }
        let options = Options { numbers: true, ..options };
        let query = format!("{}&charset=UTF-8&eol={}", options.query(), if only_lf { "lf" } else { "any" });
        let body = |format| chunks_of(string.as_bytes(), sizes, fragment.as_deref(), &format!("{}&format={format}", query.replace("numbers=true", "numbers=false"))).concat();
        let json: serde_json::Value = serde_json::from_str(&body("json")).unwrap();
        let (mut numbered, mut raw) = (String::new(), String::new());
        for slice in json["slices"].as_array().unwrap() {
            let (line, mark) = (slice["text"].as_str().unwrap(), if slice["context"] == true { '-' } else { ':' });
            numbered += &format!("{}{mark}{line}{}", slice["start"]["line"].as_u64().unwrap() + 1, if eol.ends(line) { "" } else { "\n" });
            raw += line;
        }
        let expected = model(&lines, within.first().map_or(0, |line| line + 1), &options, eol);
        prop_assert_eq!(numbered, eol.lines(&expected).filter(|line| *line != "--\n").collect::<String>());
        prop_assert_eq!(body("raw"), raw);
    }
}
