//! CatBoost's JSON alone.
#![no_main]

use pdte_fuzz::walk;
use pdte_std::Model;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if !bytes.windows(13).any(|key| key == b"features_info") {
        return;
    }
    if let Ok(model) = Model::from_bytes(bytes) {
        walk(&model, bytes.len().is_multiple_of(16));
    }
});
