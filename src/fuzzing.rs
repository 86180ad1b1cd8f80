//! What the targets under `fuzz/` call. Each function panics if it finds a fault.

use axum::http::Request;

pub use crate::server::share::fuzz as share_token;
use crate::{
    Fragment,
    library::{
        passage::Token,
        text::{Charset, Eol, Reading, Target, Text, TextCache, naive},
    },
    server::{
        http::params,
        options::{self, Pairs},
        remote::content_type::declared_charset,
        render::Format,
        search::{Needle, Pattern, Search},
        select::{Batch, Selection, SliceRequest, resolve},
        times::{self, During, TimeFormat},
    },
};

/// A fragment that parses prints as one that parses to the same; any other gets a one-line error.
pub fn fragment(text: &str) {
    match text.parse::<Fragment>() {
        Ok(fragment) => assert_eq!(fragment.to_string().parse(), Ok(fragment)),
        Err(error) => assert_one_line(&error),
    }
    if let Ok(Some(token)) = Token::parse(text) {
        assert_eq!(token.to_string(), text);
    }
}

/// The lines of `text` are a query, a `Text-Fragment` header and an `Accept` header.
pub fn query(text: &str) {
    let mut lines = text.split('\n');
    let mut request = Request::get(format!("/a.txt?{}", lines.next().unwrap_or_default()));
    for (name, value) in ["text-fragment", "accept"].into_iter().zip(lines) {
        request = request.header(name, value);
    }
    let pairs = Pairs::of(text.split('\n').next().unwrap_or_default());
    if let Err(error) = options::read_for_folder(&pairs, false, Format::Text) {
        assert_one_line(&error);
    }
    if let Ok(request) = request.body(())
        && let Err(error) = params::parse(&request.into_parts().0, String::new)
    {
        assert_one_line(&error);
    }
}

/// Any body is a batch or gets a one-line error. So does each of its items, in the body itself as the text.
pub fn batch(body: &[u8]) {
    let batch = match Batch::parse(body) {
        Ok(batch) => batch,
        Err(error) => return assert_one_line(&error),
    };
    let cache = TextCache::with_chunk_sizes(16, 256);
    let Ok(text) = Text::open(&body, &cache, Reading::default(), None) else { return };
    let request = SliceRequest { selection: Selection::Batch(batch.into()), ..Default::default() };
    let outcomes = resolve(&text, &request).map(|resolved| resolved.items);
    assert!(outcomes.is_ok(), "{outcomes:?}");
    for outcome in outcomes.into_iter().flatten().flatten() {
        if let Some(error) = outcome.error() {
            assert_one_line(error);
        }
    }
}

/// The first three lines of `input` are a span, a `time-format` and a zone, and the rest is a log. As many of its lines are in
/// the span with small blocks as with one large one.
pub fn times(input: &str) {
    let [span, format, zone, log] = Vec::from_iter(input.splitn(4, '\n'))[..] else { return };
    let format = TimeFormat::new(format).inspect_err(assert_one_line).ok().map(Into::into);
    let now = jiff::Timestamp::constant(1_772_366_580, 0);
    let Ok(during) = During::parse(span, format.as_deref(), now).inspect_err(assert_one_line)
    else {
        return;
    };
    let request = times::TimeQuery {
        during: Some(during),
        wants_entries: false,
        format,
        zone: times::zone(zone).ok(),
    };
    let count = |piece: usize| {
        let (cache, bytes) = (TextCache::with_chunk_sizes(16, piece), log.as_bytes());
        let text = Text::open(&bytes, &cache, Reading::default(), None)?;
        let search = Search::first(Pattern::new(&Needle::Any.into())?.into(), 1)
            .with_times(&text, Some(&request))?;
        search.count(&text, text.span(Target::line(0), Target::END)?)
    };
    let counted = count(32);
    assert_eq!(counted, count(1 << 20));
    if let Err(error) = counted {
        assert_one_line(&error);
        assert_ne!(error.code(), "internal");
    }
}

/// Any `Content-Type` gives a charset, none, or a one-line error.
pub fn content_type(text: &str) {
    if let Err(error) = declared_charset(text).transpose() {
        assert_one_line(&error);
    }
}

/// The first bytes choose how the rest is read. The index must agree with the naive resolver.
pub fn scanner(data: &[u8]) {
    let Some((&[charset, block, piece, start, end], bytes)) = data.split_first_chunk() else {
        return;
    };
    let label = naive::CHARSETS.get(usize::from(charset) % (naive::CHARSETS.len() + 4));
    let eol = if charset < 128 { Eol::Any } else { Eol::Lf };
    let reading = Reading { charset: label.and_then(|label| Charset::named(label).ok()), eol };
    let cache = TextCache::with_chunk_sizes(1 + usize::from(block), 4 * (1 + usize::from(piece)));
    if let Err(error) =
        naive::assert_agreement(bytes, &cache, reading, &[[start.into(), end.into()]])
    {
        assert_eq!(error.code(), "not-text");
    }
}

fn assert_one_line(error: &impl std::error::Error) {
    assert!(!error.to_string().contains(char::is_control), "{error:?}");
}
