//! From a file's bytes to its text.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;

/// Decodes bytes in the encoding with a label of the WHATWG Encoding Standard, unless they are broken.
/// The host supplies it: the tables are larger than the whole client, and a browser has them already.
pub type Decoder = fn(label: &str, bytes: &[u8]) -> Option<String>;

const UTF_8: &str = "UTF-8";
const UTF_16BE: &str = "UTF-16BE";
const UTF_16LE: &str = "UTF-16LE";
const BYTE_ORDER_MARKS: [(&str, &[u8]); 3] =
    [(UTF_8, b"\xef\xbb\xbf"), (UTF_16BE, b"\xfe\xff"), (UTF_16LE, b"\xff\xfe")];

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

/// A file's text.
pub struct Decoded<'a> {
    text: Cow<'a, str>,
    /// Whether it was in a code page, which a file does not mark.
    pub guessed: bool,
}

impl Decoded<'_> {
    /// Without the marks at its ends.
    pub fn text(&self) -> &str {
        // DOS ends a file with Ctrl-Z, and tools that mark a marked file leave two marks.
        self.text.trim_start_matches('\u{feff}').trim_end_matches('\x1a')
    }
}

/// Decodes by a byte-order mark, else as UTF-16 or UTF-8 if it is, else in the code page under which
/// the most of the `expected` names appear.
pub fn decode<'a>(bytes: &'a [u8], expected: &[&str], decoder: Decoder) -> Result<Decoded<'a>, String> {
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
    let marked = BYTE_ORDER_MARKS.into_iter().find(|(_, mark)| bytes.starts_with(mark));
    let known =
        marked.map(|(encoding, mark)| (encoding, mark.len())).or(unmarked.map(|(encoding, _)| (encoding, 0)));
    let (encoding, mark) = known.unwrap_or((UTF_8, 0));

    let decode = |encoding: &str| match encoding {
        UTF_8 => str::from_utf8(&bytes[mark..]).ok().map(Cow::from),
        _ => decoder(encoding, &bytes[mark..]).map(Cow::from),
    };
    let (text, guessed) = match (decode(encoding), known) {
        (Some(text), _) => (text, false),
        (None, Some(_)) => {
            return Err(format!("it starts as {encoding} but is broken or cut short"));
        }
        (None, None) => {
            let texts = CODE_PAGES.into_iter().filter_map(decode);
            let absent = |text: &str| {
                expected.iter().filter(|name| !name.is_ascii() && !text.contains(**name)).count()
            };
            let tries = if expected.iter().all(|name| name.is_ascii()) { 1 } else { CODE_PAGES.len() };
            (texts.take(tries).min_by_key(|text| absent(text)).ok_or("it is not text")?, true)
        }
    };
    Ok(Decoded { text, guessed })
}
