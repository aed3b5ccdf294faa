//! The model readers, from a corpus of bundles with their schemas and pipelines.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(br#"{"format":"pdte-bundle","#) {
        pdte_fuzz::walk_file(bytes);
    }
});
