//! CatBoost's JSON alone.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.windows(13).any(|key| key == b"features_info") {
        pdte_fuzz::walk_file(bytes);
    }
});
