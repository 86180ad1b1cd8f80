//! Whether a few bytes read well as windows-1252. On so little the charsets score alike, and most
//! such files are Western.

use encoding_rs::WINDOWS_1252;

/// Fewer accents than this are too few to tell one Latin charset from another.
const FEW_ACCENTS: usize = 4;
const NO_BREAK_SPACE: u8 = 0xA0;
/// Those of French, German, Spanish, Portuguese, Danish and Italian.
const ACCENTS: [&str; 6] =
    ["àâçéèêëîïôùûü", "äöüßåé", "áéíóúñü", "áàâãçéêíóôõú", "æøåé", "àèéìíòóùç"];

fn decode(bytes: &[u8]) -> Vec<char> {
    WINDOWS_1252.decode_without_bom_handling(bytes).0.chars().collect()
}

/// The bytes with a space for each sign such as `°` or `£`. `None` if one stands where it would
/// not be written, and so is a letter of another charset. If those `may_be_pairs`, as in Chinese,
/// that is so of any two such bytes in a row.
pub fn without_signs(bytes: &[u8], may_be_pairs: bool) -> Option<Vec<u8>> {
    let longest_run = if may_be_pairs { 1 } else { 3 };
    let mut runs = bytes.split(|&byte| byte.is_ascii() || byte == NO_BREAK_SPACE);
    if runs.any(|run| run.len() > longest_run && run.iter().any(|&byte| byte != run[0])) {
        return None;
    }
    let (text, mut rest) = (decode(bytes), bytes.to_vec());
    for (at, &char) in text.iter().enumerate() {
        let is_a_diameter = char == 'Ø' && !text.get(at + 1).is_some_and(|&next| is_letter(next));
        if char.is_ascii() || is_letter(char) && !is_a_diameter {
            continue;
        }
        if !is_in_its_place(char, &text[..at], &text[at + 1..]) {
            return None;
        }
        rest[at] = b' ';
    }
    Some(rest)
}

fn is_letter(char: char) -> bool {
    char.is_alphabetic() && !matches!(char, 'µ' | 'ª' | 'º' | 'ƒ' | 'ˆ')
}

fn is_in_its_place(sign: char, before: &[char], after: &[char]) -> bool {
    let letters_before = before.iter().rev().take(8).take_while(|&&char| is_letter(char)).count();
    let letters_after = after.iter().take(8).take_while(|&&char| is_letter(char)).count();
    let follows_a_digit = before.last().is_some_and(char::is_ascii_digit);
    let precedes_a_digit = after.first().is_some_and(char::is_ascii_digit);
    match sign {
        '€' | '…' | '‘'..='”' | '•' | '–' | '—' | '\u{A0}' | '§' | '«' | '»' | '´' | '·' => {
            true
        }
        '°' => letters_before <= 1 || letters_after == 0,
        '®' | '™' | '†' | '‰' => letters_after == 0,
        '©' | '¡' | '¿' | 'µ' | 'Ø' => letters_before == 0,
        // £m and ±SD, m² and km³, Nº and 20ºC, 3×4cm and W×H.
        '£' | '¥' | '±' => letters_before == 0 && letters_after <= 2 || precedes_a_digit,
        '²' | '³' => letters_before <= 2 && letters_after == 0,
        'º' | 'ª' => follows_a_digit || letters_before <= 1 && letters_after == 0,
        '×' | '÷' => letters_before == letters_after && letters_after <= 1 || precedes_a_digit,
        '¢'..='¾' => letters_before == 0 && (letters_after == 0 || follows_a_digit),
        _ => false,
    }
}

/// Whether bytes without signs hold no accents, or only a few of one language among ASCII letters.
pub fn has_few_accents(bytes: &[u8]) -> bool {
    let accents = decode(bytes).into_iter().filter(|char| !char.is_ascii());
    let accents: Vec<_> = accents.flat_map(char::to_lowercase).collect();
    let has_latin = accents.is_empty() || bytes.iter().any(u8::is_ascii_alphabetic);
    let is_within = |language: &&str| accents.iter().all(|&accent| language.contains(accent));
    accents.len() < FEW_ACCENTS && has_latin && ACCENTS.iter().any(is_within)
}
