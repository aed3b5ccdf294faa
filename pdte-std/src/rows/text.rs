//! From a file's bytes to its text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The code pages that Windows saves "ANSI" text in. Western European comes first.
const CODE_PAGES: [&str; 13] = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "windows-874",
    "shift_jis",
    "gbk",
    "euc-kr",
    "big5",
];

pub struct Decoded<'a> {
    text: Cow<'a, str>,
    /// Whether it was in a code page, which a file does not mark.
    pub guessed: bool,
}

impl Decoded<'_> {
    pub fn text(&self) -> &str {
        // DOS ends a file with Ctrl-Z, and tools that mark a marked file leave two marks.
        self.text.trim_start_matches('\u{feff}').trim_end_matches('\x1a')
    }
}

/// Decodes by a byte-order mark, else as UTF-16 or UTF-8 if it is, else in the code page under which
/// the most of the `expected` names appear.
pub fn decode<'a>(bytes: &'a [u8], expected: &[&str]) -> Result<Decoded<'a>, String> {
    match bytes {
        [b'P', b'K', 3, 4, ..] => {
            return Err("it is a ZIP archive or a spreadsheet: save its contents as text".into());
        }
        [0x1f, 0x8b, ..] => return Err("it is compressed with gzip: unpack it first".into()),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("it is in UTF-32: save it as UTF-8".into());
        }
        _ => {}
    }
    // Digits and separators have a zero byte each in UTF-16.
    let zeros = |first| bytes.iter().take(4096).skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let unmarked = [(UTF_16BE, 0), (UTF_16LE, 1)]
        .into_iter()
        .find(|&(_, first)| zeros(first) > bytes.len().min(4096) / 5);
    let known = Encoding::for_bom(bytes).or(unmarked.map(|(encoding, _)| (encoding, 0)));
    let (encoding, mark) = known.unwrap_or((UTF_8, 0));

    let decode = |encoding: &'static Encoding| {
        encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])
    };
    let (text, guessed) = match (decode(encoding), known) {
        (Some(text), _) => (text, false),
        (None, Some(_)) => {
            return Err(format!("it starts as {} but is broken or cut short", encoding.name()));
        }
        (None, None) => {
            let texts = CODE_PAGES.iter().filter_map(|label| decode(Encoding::for_label(label.as_bytes())?));
            let absent = |text: &str| {
                expected.iter().filter(|name| !name.is_ascii() && !text.contains(**name)).count()
            };
            let tries = if expected.iter().all(|name| name.is_ascii()) { 1 } else { CODE_PAGES.len() };
            (texts.take(tries).min_by_key(|text| absent(text)).ok_or("it is not text")?, true)
        }
    };
    Ok(Decoded { text, guessed })
}
