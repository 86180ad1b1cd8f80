//! An origin that serves one changing text as a web server would: with a tag, and by range.

use std::{
    io::Write,
    sync::{Arc, Mutex},
};

use super::{Origin, eventually, gzip, head, lines};

/// What it does to a request for a range, or to one without.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Manner {
    #[default]
    Proper,
    /// It compresses a whole text, if the request allows that.
    Gzips,
    /// It may be cached, and all but the start of a whole text comes from the next version.
    ReadsTheFileAsItSends,
    /// Its text, which is [`lines`] from 1 on, gains the next line at every request.
    Grows,
    IgnoresRanges,
    /// The headers are right, but the bytes are from the start.
    SendsOtherBytes,
    NamesAnotherRange,
    CutsRangesShort,
    FailsOnRanges,
}

#[derive(Default)]
struct State {
    text: Arc<Vec<u8>>,
    version: usize,
    /// Of the bodies of all responses to requests for a range.
    ranged_bytes: usize,
    /// It takes the text's place when a range is next asked for.
    upcoming: Option<Vec<u8>>,
}

pub struct FileHost {
    pub origin: Origin,
    state: Arc<Mutex<State>>,
}

impl FileHost {
    pub fn start(text: impl Into<Vec<u8>>, manner: Manner) -> Self {
        let state = Arc::new(Mutex::new(State { text: text.into().into(), ..State::default() }));
        let shared = state.clone();
        Self {
            origin: Origin::start(move |request, out| answer(&shared, manner, request, out)),
            state,
        }
    }

    pub fn change(&self, change: impl FnOnce(&mut Vec<u8>)) {
        let mut state = self.state.lock().unwrap();
        change(Arc::make_mut(&mut state.text));
        state.version += 1;
    }

    pub fn append(&self, bytes: impl AsRef<[u8]>) {
        self.change(|text| text.extend(bytes.as_ref()));
    }

    pub fn replace_at_the_next_range(&self, text: impl Into<Vec<u8>>) {
        self.state.lock().unwrap().upcoming = Some(text.into());
    }

    /// The requests that `work` causes, and the bytes that they get. It fails if one gets the whole text.
    #[track_caller]
    pub fn cost_of(&self, work: impl FnOnce()) -> (usize, usize) {
        let before = (self.origin.seen().len(), self.state.lock().unwrap().ranged_bytes);
        let current = format!("if-none-match: \"{}\"", self.state.lock().unwrap().version);
        work();
        let requests = &self.origin.seen()[before.0..];
        assert!(
            requests.iter().all(|request| request.contains("range:") || request.contains(&current)),
            "{requests:?}"
        );
        (requests.len(), self.state.lock().unwrap().ranged_bytes - before.1)
    }
}

fn answer(
    state: &Mutex<State>,
    manner: Manner,
    request: &str,
    out: &mut dyn Write,
) -> std::io::Result<()> {
    let header = |name: &str| request.lines().find_map(|line| line.strip_prefix(name));
    let range = header("range: bytes=").filter(|_| manner != Manner::IgnoresRanges);
    let (shared, mut state) = (state, state.lock().unwrap());
    if let Some(text) = state.upcoming.take_if(|_| range.is_some()) {
        (state.text, state.version) = (text.into(), state.version + 1);
    }
    if manner == Manner::Grows {
        let last = state.text.rsplit(|&byte| byte == b' ').next().unwrap();
        let next = str::from_utf8(last).unwrap().trim().parse::<usize>().unwrap() + 1;
        Arc::make_mut(&mut state.text).extend(lines(next..=next).bytes());
        state.version += 1;
    }
    let (text, tag) = (state.text.clone(), format!("\"{}\"", state.version));
    let mut headers = vec![
        format!("ETag: {tag}"),
        "Cache-Control: no-cache".into(),
        "Accept-Ranges: bytes".into(),
    ];
    let packed;
    let (status, body) = match range.and_then(|range| range.split_once('-')) {
        _ if header("if-none-match: ").is_some_and(|known| known.ends_with(&tag)) => (304, &[][..]),
        None if manner == Manner::Gzips && header("accept-encoding: gzip").is_some() => {
            headers =
                vec![format!("ETag: W/{tag}"), headers[1].clone(), "Content-Encoding: gzip".into()];
            packed = gzip(&*text);
            (200, &packed[..])
        }
        None => (200, &text[..]),
        Some(_) if manner == Manner::FailsOnRanges => (500, &[][..]),
        Some((first, _)) if first.parse::<usize>().unwrap() >= text.len() => (416, &[][..]),
        Some((first, last)) => {
            let start: usize = first.parse().unwrap();
            let end = last.parse().map_or(text.len(), |last: usize| text.len().min(last + 1));
            let named = if manner == Manner::NamesAnotherRange { start + 1 } else { start };
            headers.push(format!("Content-Range: bytes {named}-{}/{}", end - 1, text.len()));
            state.ranged_bytes += end - start;
            match manner {
                Manner::SendsOtherBytes => (206, &text[..end - start]),
                Manner::CutsRangesShort => (206, &text[start..end.min(start + 100)]),
                _ => (206, &text[named..end]),
            }
        }
    };
    let is_first = state.version == 0;
    drop(state);
    if manner == Manner::ReadsTheFileAsItSends {
        headers[1] = "Cache-Control: max-age=60".into();
    }
    headers.push(format!("Content-Length: {}", body.len()));
    out.write_all(&head(status, &headers.iter().map(String::as_str).collect::<Vec<_>>()))?;
    if manner == Manner::ReadsTheFileAsItSends && status == 200 && is_first {
        const START: usize = 200_000;
        out.write_all(&body[..START])?;
        eventually("the text is rewritten", || shared.lock().unwrap().version > 0);
        let next = shared.lock().unwrap().text.clone();
        return out.write_all(&next[START..body.len()]);
    }
    out.write_all(body)
}
