//! The requests that the readers make, and what the naive resolver answers to each.

use crate::{
    library::text::{Eol, naive::Naive},
    testing::Random,
};

#[derive(Clone, Copy, Debug)]
pub enum Question {
    Lines(usize, usize),
    Chars(usize, usize),
    Tail(usize),
    Find(&'static str),
    Whole,
    Info,
}

#[derive(Debug, PartialEq)]
pub enum Answer {
    /// `fragment` is kept only where it says something that the request did not.
    Text {
        body: String,
        fragment: Option<String>,
    },
    Info {
        bytes: u64,
        chars: u64,
        lines: u64,
    },
    NotFound,
    Busy,
    Reset,
}

impl Question {
    pub fn random(random: &mut Random) -> Self {
        let (line, char) = (random.below(150), random.below(2000));
        match random.below(10) {
            0..=2 => Self::Lines(line, line + random.below(4)),
            3 => Self::Lines(line, 9999),
            4 => Self::Chars(char, char + random.below(600)),
            5 | 6 => Self::Tail(1 + random.below(3)),
            7 => Self::Find("77"),
            8 => Self::Whole,
            _ => Self::Info,
        }
    }

    pub fn query(self) -> String {
        match self {
            Self::Lines(start, end) => format!("line={start},{end}"),
            Self::Chars(start, end) => format!("char={start},{end}"),
            Self::Tail(lines) => format!("tail={lines}"),
            Self::Find(text) => format!("find={text}&limit=1000"),
            Self::Whole => String::new(),
            Self::Info => "format=info".into(),
        }
    }

    /// Whether it relies on counts of bytes that it does not read.
    pub fn depends_on_counts(self) -> bool {
        matches!(self, Self::Lines(..) | Self::Chars(..) | Self::Tail(_))
    }

    /// A response with status 200 as an answer.
    pub fn answer(self, body: String, fragment: Option<&str>) -> Answer {
        match self {
            Self::Info => {
                let info: serde_json::Value = serde_json::from_str(&body).unwrap();
                let [bytes, chars, lines] =
                    ["bytes", "chars", "lines"].map(|name| info[name].as_u64().unwrap());
                Answer::Info { bytes, chars, lines }
            }
            Self::Tail(_) => Answer::Text { body, fragment: fragment.map(str::to_owned) },
            _ => Answer::Text { body, fragment: None },
        }
    }

    pub fn expected(self, text: &str) -> Answer {
        let naive = Naive::of(text, Eol::Any);
        let lines = |start, end| naive.slice(naive.line_start(start), naive.line_start(end));
        let (count, mut fragment) = (naive.line_count(), None);
        let body = match self {
            Self::Lines(start, end) => lines(start, end),
            Self::Chars(start, end) => naive.slice(start, end),
            Self::Tail(wanted) => {
                fragment = Some(format!("line={},{count}", count.saturating_sub(wanted)));
                lines(count.saturating_sub(wanted), count)
            }
            Self::Find(needle) => (0..count)
                .map(|line| lines(line, line + 1))
                .filter(|line| line.contains(needle))
                .collect(),
            Self::Whole => text.to_owned(),
            Self::Info => {
                let (bytes, chars) = (text.len() as u64, naive.chars.len() as u64);
                return Answer::Info { bytes, chars, lines: count as u64 };
            }
        };
        Answer::Text { body, fragment }
    }
}
