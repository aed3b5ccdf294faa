//! The functions of `include/pdte.h`, which documents them.
//!
//! # Safety
//! In all of them, a pointer is null or points to what the header says for the length given, and
//! no two buffers overlap. What a function only writes, or uses as scratch, may be uninitialised.

#![no_std]
#![allow(clippy::missing_safety_doc, reason = "the one rule is above")]

mod callbacks;
mod client;
mod memory;
mod status;

use core::ptr;

use memory::{Span, give, with_card};
use pdte_nostd::{Card, Precision, Value};
use status::{Details, guard};

const _: () = assert!(size_of::<Value>() == 16 && align_of::<Value>() == align_of::<u64>());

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
}

#[repr(C)]
pub struct Prediction {
    value: f64,
    probability: f64,
    integer: i64,
    label: *const u8,
    label_length: usize,
    class_index: i32,
    is_integer: i32,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_read_card(
    card: Option<&Span<u8>>,
    info: *mut CardInfo,
    error: *mut Details,
) -> i32 {
    let describe = |card: &Card| CardInfo {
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
    };
    // SAFETY: the crate's rule.
    unsafe { guard(error, || with_card(card, |card| give(info, describe(card)))) }
}

#[unsafe(no_mangle)]
pub extern "C" fn pdte_integer(value: u64) -> Value {
    value.into()
}

#[unsafe(no_mangle)]
pub extern "C" fn pdte_f32(value: f32) -> Value {
    value.into()
}

#[unsafe(no_mangle)]
pub extern "C" fn pdte_f64(value: f64) -> Value {
    value.into()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_predict(
    card: Option<&Span<u8>>,
    totals: *const u64,
    count: usize,
    index: usize,
    prediction: *mut Prediction,
    error: *mut Details,
) -> i32 {
    let describe = |found: pdte_nostd::Prediction| Prediction {
        value: found.value(index).filter(|_| found.class().is_none()).unwrap_or(f64::NAN),
        probability: found.probability(index).unwrap_or(f64::NAN),
        integer: found.integer(index).unwrap_or(0),
        label: found.label().map_or(ptr::null(), str::as_ptr),
        label_length: found.label().map_or(0, str::len),
        class_index: found.class().map_or(-1, |class| class as i32),
        is_integer: found.integer(index).is_some().into(),
    };
    // SAFETY: the crate's rule.
    unsafe {
        guard(error, || {
            with_card(card, |card| {
                let row = Span(totals.cast_mut(), count).at_most(card.totals());
                give(prediction, describe(card.prediction(row.shared()?)?))
            })
        })
    }
}

/// No input leads here. It needs nothing from the C library, so it waits for the watchdog.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
