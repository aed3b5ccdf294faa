//! What a card says.

use core::ffi::c_char;
use core::ptr;

use pdte_nostd::{Card, Error, Precision, Unlisted};

use crate::memory::{Span, give, text, with_card};
use crate::status::{Details, Failure, guard};

#[repr(C)]
pub struct CardInfo {
    key_bytes: u64,
    query_bytes: u64,
    response_bytes: u64,
    workspace_words: usize,
    features: usize,
    totals: usize,
    classes: usize,
    batch: usize,
    kind: u32,
    bits: u32,
    shared_keys: u32,
    degree: u32,
    format: u32,
    has_probabilities: u32,
    is_multi_label: u32,
    id: [u8; 16],
    least_workspace_words: usize,
    outputs: usize,
}

#[repr(C)]
pub struct Text(*const u8, usize);

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self(text.as_ptr(), text.len())
    }
}

#[repr(C)]
pub struct Feature {
    name: Text,
    categories: usize,
    unlisted: u32,
    is_hashed: u32,
    date_unit: u32,
}

fn describe(card: &Card) -> CardInfo {
    CardInfo {
        key_bytes: card.key_bytes(),
        query_bytes: card.query_bytes(1),
        response_bytes: card.response_bytes(1),
        workspace_words: card.workspace_words(),
        features: card.features(),
        totals: card.totals(),
        classes: card.labels().count(),
        batch: card.batch(),
        kind: u32::from(card.precision() == Precision::F32)
            + 2 * u32::from(card.precision() == Precision::F64),
        bits: card.precision().bits(),
        shared_keys: card.shared_keys().map_or(0, u32::from),
        degree: card.degree() as u32,
        format: card.format() as u32,
        has_probabilities: card.has_probabilities().into(),
        is_multi_label: card.is_multi_label().into(),
        id: *card.id().as_bytes(),
        least_workspace_words: card.least_workspace_words(),
        outputs: card.outputs(),
    }
}

fn describe_feature(card: &Card, feature: usize) -> Result<Feature, Failure> {
    let described = || Feature {
        name: card.feature_names().nth(feature).map_or(Text(ptr::null(), 0), Text::from),
        categories: card.categories(feature).count(),
        unlisted: match card.unlisted(feature) {
            Unlisted::Missing => 0,
            Unlisted::Other => 1,
            Unlisted::RefusedWithMissing => 3,
            Unlisted::Hashed => 4,
            _ => 2,
        },
        is_hashed: card.is_hashed(feature).into(),
        date_unit: card.date_unit(feature).map_or(0, |unit| unit as u32),
    };
    (feature < card.features()).then(described).ok_or(Failure::NotFound("the card has no such feature"))
}

/// Hands the caller what it asks of a card.
pub unsafe fn answer<T>(
    card: Option<&Span<u8>>,
    place: *mut T,
    error: *mut Details,
    ask: impl FnOnce(&Card) -> Result<T, Failure>,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe { guard(error, || with_card(card, |card| give(place, ask(card)?))) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_card_length(
    start: *const u8,
    count: usize,
    length: *mut u64,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe { guard(error, || give(length, Card::length(Span(start.cast_mut(), count).shared()?)?)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_read_card(
    card: Option<&Span<u8>>,
    info: *mut CardInfo,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe { answer(card, info, error, |card| Ok(describe(card))) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_message_bytes(
    card: Option<&Span<u8>>,
    rows: usize,
    query: *mut u64,
    response: *mut u64,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe {
        answer(card, query, error, |card| {
            if !(1..=card.batch()).contains(&rows) {
                return Err(Error::Rows { rows, most: card.batch() }.into());
            }
            give(response, card.response_bytes(rows)).map(|()| card.query_bytes(rows))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_read_feature(
    card: Option<&Span<u8>>,
    feature: usize,
    info: *mut Feature,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe { answer(card, info, error, |card| describe_feature(card, feature)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_find_feature(
    card: Option<&Span<u8>>,
    name: *const c_char,
    feature: *mut usize,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe {
        answer(card, feature, error, |card| {
            card.feature(text(name)?).ok_or(Failure::NotFound("the card has no such feature"))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_read_category(
    card: Option<&Span<u8>>,
    feature: usize,
    code: usize,
    name: *mut Text,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe {
        answer(card, name, error, |card| {
            card.categories(feature)
                .nth(code)
                .map(Text::from)
                .ok_or(Failure::NotFound("the card has no such category"))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_read_label(
    card: Option<&Span<u8>>,
    class: usize,
    label: *mut Text,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe {
        answer(card, label, error, |card| {
            card.labels().nth(class).map(Text::from).ok_or(Failure::NotFound("the card has no such label"))
        })
    }
}
