//! The colours that a terminal's escape sequences set.
//!
//! Every colour becomes one of sixteen classes, which the style sheet keeps legible in both
//! themes. No sequence can hide text or make a link.

use std::fmt::Write;

/// The attributes that are in force. Colours are numbered from 0 to 15.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    foreground: Option<u8>,
    background: Option<u8>,
    bold: bool,
    faint: bool,
    italic: bool,
    underline: bool,
    inverse: bool,
}

impl Style {
    /// Takes in a sequence. Only SGR (`ESC [ … m`) has any effect.
    pub fn apply(&mut self, sequence: &str) {
        let parameters = sequence
            .trim_end_matches('\x0F')
            .strip_prefix("\x1B[")
            .and_then(|rest| rest.strip_suffix('m'));
        let Some(parameters) = parameters.filter(|all| !all.contains(['<', '=', '>', '?'])) else {
            return;
        };
        let number =
            |digits: &str| if digits.is_empty() { 0 } else { digits.parse().unwrap_or(u8::MAX) };
        let mut parameters = parameters.split(';');
        while let Some(parameter) = parameters.next() {
            let mut parts: Vec<u8> = parameter.split(':').map(number).collect();
            if let [38 | 48 | 58] = parts[..] {
                parts.extend(parameters.next().map(number));
                let values = if parts.last() == Some(&2) { 3 } else { 1 };
                parts.extend(parameters.by_ref().take(values).map(number));
            }
            match parts[..] {
                [0] => *self = Self::default(),
                [1] => self.bold = true,
                [2] => self.faint = true,
                [22] => (self.bold, self.faint) = (false, false),
                [code @ (3 | 23)] => self.italic = code == 3,
                [24] | [4, 0] => self.underline = false,
                [4, ..] => self.underline = true,
                [code @ (7 | 27)] => self.inverse = code == 7,
                [code @ 30..=37] => self.foreground = Some(code - 30),
                [code @ 90..=97] => self.foreground = Some(code - 90 + 8),
                [code @ 40..=47] => self.background = Some(code - 40),
                [code @ 100..=107] => self.background = Some(code - 100 + 8),
                [38, ref colour @ ..] | [39, ref colour @ ..] => self.foreground = extended(colour),
                [48, ref colour @ ..] | [49, ref colour @ ..] => self.background = extended(colour),
                _ => {}
            }
        }
    }

    /// For a character that is struck over the one that `sequence` starts with.
    pub fn overstruck(self, sequence: &str) -> Self {
        if sequence.starts_with('_') {
            Self { underline: true, ..self }
        } else {
            Self { bold: true, ..self }
        }
    }

    /// The CSS classes, with spaces between them. Empty for plain text.
    pub fn classes(self) -> String {
        let (foreground, background) = if self.inverse {
            (self.background, self.foreground.or(Some(7)))
        } else {
            (self.foreground, self.background)
        };
        let mut classes = String::new();
        if let Some(colour) = foreground {
            let _ = write!(classes, "fg{colour} ");
        }
        if let Some(colour) = background {
            let _ = write!(classes, "bg{} ", colour % 8);
        }
        for (applies, class) in [
            (self.bold, "bold "),
            (self.faint, "faint "),
            (self.italic, "italic "),
            (self.underline, "underline "),
        ] {
            if applies {
                classes += class;
            }
        }
        classes.pop();
        classes
    }
}

/// The basic colour that is nearest in hue to one of 256, or to one given as red, green and blue.
fn extended(colour: &[u8]) -> Option<u8> {
    let channels = match *colour {
        [5, basic @ ..16] => return Some(basic),
        [5, grey @ 232..=255] => [(grey - 232) * 10 + 8; 3],
        [5, cube] => [36, 6, 1].map(|step| (cube - 16) / step % 6 * 51),
        [2, .., red, green, blue] => [red, green, blue],
        _ => return None,
    };
    let (least, most) = (channels.into_iter().min()?, channels.into_iter().max()?);
    if most - least < 40 {
        return Some(if most < 160 { 8 } else { 7 });
    }
    let [red, green, blue] = channels.map(|channel| u8::from(channel >= least.midpoint(most)));
    Some(red | green << 1 | blue << 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sgr_parameters_become_classes() {
        for (parameters, classes) in [
            ("31", "fg1"),
            ("1;92;44", "fg10 bg4 bold"),
            ("31;0", ""),
            ("31;", ""),
            ("31;39;4", "underline"),
            ("38;5;196;1", "fg1 bold"),
            ("38;2;0;200;210", "fg6"),
            ("38:2::250:240:0", "fg3"),
            ("48;5;240", "bg0"),
            ("58;5;1", ""),
            ("32;7", "bg2"),
            ("8", ""),
            ("38", ""),
            ("999", ""),
            (">4;1", ""),
        ] {
            let mut style = Style::default();
            style.apply(&format!("\x1b[{parameters}m"));
            assert_eq!(style.classes(), classes, "{parameters}");
        }
    }
}
