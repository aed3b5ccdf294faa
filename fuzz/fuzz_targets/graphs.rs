//! ONNX graphs alone, so that their many operators get a run's whole time.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(&[0x08]) {
        pdte_fuzz::walk_file(bytes);
    }
});
