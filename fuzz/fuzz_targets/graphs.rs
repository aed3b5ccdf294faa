//! ONNX graphs alone, so that their many operators get a run's whole time.
#![no_main]

use pdte_fuzz::walk;
use pdte_std::Model;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if !bytes.starts_with(&[0x08]) {
        return;
    }
    if let Ok(model) = Model::from_bytes(bytes) {
        walk(&model, bytes.len().is_multiple_of(16));
    }
});
