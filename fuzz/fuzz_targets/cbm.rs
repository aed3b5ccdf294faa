//! CatBoost's binary format alone.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"CBM1") {
        pdte_fuzz::walk_file(bytes);
    }
});
