use super::Charset;
use crate::library::text::{BytePos, Reading, Text, TextCache};

fn chosen(bytes: &[u8]) -> String {
    let cache = TextCache::default();
    let choice = Text::open(&bytes, &cache, Reading::default(), None)
        .and_then(|text| text.charset(BytePos(u64::MAX)));
    choice.map_or_else(|error| error.code().to_owned(), |choice| choice.charset.name.to_owned())
}

fn encoded(text: &str, label: &str) -> Vec<u8> {
    match label {
        "UTF-16LE" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "UTF-16BE" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        "UTF-32LE" => text.chars().flat_map(|char| u32::from(char).to_le_bytes()).collect(),
        _ => encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(text).0.into(),
    }
}

const JAPANESE: &str = "接続が切れました。もう一度試してください。\r\n設定を保存しています。\r\n";
const RUSSIAN: &str = "Соединение потеряно, попробуйте ещё раз.\nНастройки сохранены.\n";

#[test]
fn undeclared_charsets_are_detected() {
    for (label, text) in [
        ("UTF-8", "Grüße"),
        ("windows-1252", "café"),
        ("windows-1252", "Le café est très bon\n"),
        ("windows-1252", "El niño comió una piña\n"),
        ("windows-1252", "a naïve résumé for you\n"),
        ("windows-1252", "Blåbær på øya i år\n"),
        ("windows-1252", "Temperature was 21°C ± 2\n"),
        ("windows-1252", "It costs £5 per day\n"),
        ("windows-1252", "Temp (°C),Size (µm)\n"),
        ("windows-1252", "The firm made £m profit, or £bn.\n"),
        ("windows-1252", "Area: 12 m², at 20ºC or 21\u{A0}°C; 3×4cm ±SD. Acme® and Widget™\n"),
        ("windows-1252", &"21°C,4µm,£m,café\n22°C,5µm,£m,café\n".repeat(5000)),
        ("windows-1250", "Była to żółta łódź.\n"),
        ("windows-1250", "Příliš žluťoučký kůň úpěl ďábelské ódy.\n"),
        ("windows-1250", "Połączenie zostało przerwane, spróbuj później.\n"),
        ("windows-1251", RUSSIAN),
        ("KOI8-R", RUSSIAN),
        ("Shift_JIS", JAPANESE),
        ("EUC-JP", JAPANESE),
        ("ISO-2022-JP", JAPANESE),
        ("GBK", "连接已经断开，请稍后再试一次。\n"),
        ("Big5", "連線已經中斷，請稍後再試一次。\n"),
        ("EUC-KR", "<title>그런데</title>\n"),
        ("Big5", "<category>媒體</category>\n"),
        ("EUC-KR", "연결이 끊어졌습니다. 다시 시도해 주세요.\n"),
        ("UTF-16LE", "hi"),
        ("UTF-16LE", JAPANESE),
        ("UTF-16BE", JAPANESE),
        ("UTF-16LE", "上午不能连接，“一直”断开。\n"),
        ("UTF-16BE", RUSSIAN),
        ("UTF-16LE", "Привет"),
        ("UTF-16LE", "ਫਾਇਲ ਨਹੀਂ ਲੱਭੀ\r\n"),
        ("UTF-16LE", "ありがとうございます\n"),
        ("UTF-32LE", "wide 😀\n"),
    ] {
        assert_eq!(chosen(&encoded(text, label)), label, "{text}");
    }
}

#[test]
fn a_texts_own_declaration_counts_unless_the_bytes_disprove_it() {
    let russian = RUSSIAN.repeat(2);
    for (declaration, text, label) in [
        ("<?xml version='1.0' encoding = 'ISO-8859-15'?>", "10 €", "ISO-8859-15"),
        ("<html><head>\n<meta charset=\"koi8-r\">", "да", "KOI8-R"),
        ("@charset \"windows-1250\";", "č", "windows-1250"),
        ("#!/usr/bin/python\n# coding=iso8859_15", "10 €", "ISO-8859-15"),
        (";; -*- mode: lisp; coding: iso-latin-2-unix -*-", "č", "ISO-8859-2"),
        ("# vim: set fileencoding=euc-jp :", "日", "EUC-JP"),
        ("# coding: latin-1", "é", "windows-1252"),
        ("# coding: latin-1", "10 €", "UTF-8"),
        ("# coding: latin-1", &russian, "windows-1251"),
        ("# coding: utf-8", "café", "windows-1252"),
        ("# coding: klingon", "café", "windows-1252"),
        ("<?xml encoding='UTF-16'?>", "café", "windows-1252"),
        ("<?xml encoding='ISO-8859-15'?>", "“café”", "windows-1252"),
        ("<?xml encoding='Shift_JIS'?>", "café crème", "windows-1252"),
        ("<?xml encoding='ISO-8859-1'?>", "Привет мир", "windows-1251"),
        ("# Transcoding: koi8-r to utf-8", "café", "windows-1252"),
        (
            "<html><!-- <meta charset=koi8-r> --><meta name=x content='charset=koi8-r'>",
            "café",
            "windows-1252",
        ),
        ("On the coding: koi8-r", "café", "windows-1252"),
        ("\n\n# coding: koi8-r", "café", "windows-1252"),
    ] {
        assert_eq!(
            chosen(&encoded(&format!("{declaration}\n{text}\n"), label)),
            label,
            "{declaration}"
        );
    }
}

#[test]
fn each_code_page_of_dos_has_a_character_for_every_byte() {
    let bytes: Vec<_> = (0..=255).collect();
    for &(number, name, upper_half) in crate::library::text::codec::dos::CODE_PAGES {
        let charset = Charset::named(&format!("cp{number}")).unwrap();
        assert_eq!((upper_half.chars().count(), Charset::named(name)), (128, Ok(charset)));
        assert!(charset.decode(&bytes).ends_with(upper_half));
    }
    for (label, bytes, text) in [("cp850", b"\x9B\xC6", "øã"), ("IBM852", b"\x88\xFD", "łř")] {
        assert_eq!(Charset::named(label).unwrap().decode(bytes), text);
    }
}

#[test]
fn a_few_broken_bytes_do_not_unseat_utf8() {
    let filler = "plain line\n".repeat(30_000);
    for bytes in [
        &b"caf\xC3\xA9 and \xFF"[..],
        b"still being written: caf\xC3",
        b"still being written: \xE6\x97",
        b"na\xC3\xAFve \xE6",
        b"caf\xC3\xA9 ok\ncut \xC3\ncut \xE2\x82\n",
        &[
            b"bad user name \xFF from a client\n".repeat(300),
            filler.clone().into(),
            "Zoë\n".repeat(9000).into(),
        ]
        .concat(),
        &[b"one bad byte \xFF\n", filler.as_bytes(), "and much later, Grüße".as_bytes()].concat(),
    ] {
        assert_eq!(chosen(bytes), "UTF-8", "{}", bytes[..12].escape_ascii());
    }
}

#[test]
fn terminal_codes_stray_nuls_and_separators_are_plain_ascii() {
    let hole = [&[0; 9000][..], b"restarted after a copytruncate\n"].concat();
    for bytes in [
        &b"\x1B(B\x1B[m reset \x1B(B\x1B[m\n"[..],
        b"up\n\0down again\n",
        b"a\0b",
        b"{\"status\":\"ok\",\"count\":12}\n\0",
        b"1\x012\x010\x01Y\x01N\n1\x012\x010\x01Y\x01N\n",
        b"1\n2\n3\n4\n5\n6\n7\n8\n",
        b"8=FIX.4.2\x019=65\x0135=A\x0149=X\x01\n",
        b"\0\0\0\0",
        b"%PDF-1.4 is the version, in which objects start with 1 0 obj\n",
        b"the 1AY&SY of bzip2 is pi\n",
        &hole,
    ] {
        assert_eq!(chosen(bytes), "US-ASCII", "{}", bytes[..3].escape_ascii());
    }
}

#[test]
fn binary_data_is_not_text() {
    let noise: Vec<u8> =
        (0..1000u32).map(|n| n.wrapping_mul(2_654_435_761).to_be_bytes()[0]).collect();
    let bitmap = [
        &b"BM6\x0C\0\0\0\0\0\x006\0\0\0(\0\0\0 \0\0\0 \0\0\0\x01\0\x18\0\0\0\0\0"[..],
        &[0xFF; 3000],
    ]
    .concat();
    let numbers: Vec<u8> = (0..1000u64).flat_map(u64::to_le_bytes).collect();
    for bytes in [&noise[..], &numbers, &bitmap, &[0; 9000], b"%PDF-1.7\n1 0 obj\n", b"\x7FELF\x02"]
    {
        assert_eq!(chosen(bytes), "not-text", "{}", bytes[..5].escape_ascii());
    }
}

#[test]
fn aliases_lead_to_one_name_and_distinct_charsets_keep_theirs() {
    for (name, labels) in [
        ("UTF-8", "utf8 UTF-8 utf_8 utf-8-sig"),
        ("ISO-8859-1", "latin-1 Latin1 ISO_8859-1:1987 iso8859_1"),
        ("windows-1252", "cp1252 CP-1252 windows1252"),
        ("US-ASCII", "ascii ANSI_X3.4-1968"),
        ("Shift_JIS", "cp932 sjis Shift-JIS"),
        ("EUC-KR", "cp949 ks_c_5601-1987"),
        ("IBM866", "cp866"),
        ("ISO-8859-5", "iso8859_5"),
    ] {
        for label in labels.split(' ') {
            assert_eq!(Charset::named(label).map(|charset| charset.name), Ok(name), "{label}");
        }
    }
    for label in ["", "klingon", "ISO-2022-KR", "hz-gb-2312", "utf-7"] {
        assert_eq!(Charset::named(label).unwrap_err().code(), "unknown-charset", "{label}");
    }
}
