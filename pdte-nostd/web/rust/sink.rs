//! Where a message is written.

use std::convert::Infallible;

use embedded_io::{ErrorType, Write};
use wasm_bindgen::prelude::*;

use crate::fault::Fault;

/// Progress is reported after every so many bytes.
const STEP: usize = 1 << 16;

#[wasm_bindgen]
extern "C" {
    pub type Watcher;
    #[wasm_bindgen(method)]
    fn made(watcher: &Watcher, bytes: usize);
}

pub struct Sink<'a> {
    pub bytes: Vec<u8>,
    watcher: Option<&'a Watcher>,
}

impl<'a> Sink<'a> {
    /// With room for a message of this size. A failure to allocate later would be a trap with no cause.
    pub fn new(size: u64, watcher: Option<&'a Watcher>) -> Result<Self, Fault> {
        let mut bytes = Vec::new();
        match bytes.try_reserve_exact(size.try_into().unwrap_or(usize::MAX)) {
            Ok(()) => Ok(Self { bytes, watcher }),
            Err(_) => Err(Fault::of_message(format!("there is no memory for a message of {size} bytes"))),
        }
    }
}

impl ErrorType for Sink<'_> {
    type Error = Infallible;
}

impl Write for Sink<'_> {
    fn write(&mut self, chunk: &[u8]) -> Result<usize, Infallible> {
        let steps_before = self.bytes.len() / STEP;
        self.bytes.extend_from_slice(chunk);
        if let Some(watcher) = self.watcher.filter(|_| self.bytes.len() / STEP > steps_before) {
            watcher.made(self.bytes.len());
        }
        Ok(chunk.len())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}
