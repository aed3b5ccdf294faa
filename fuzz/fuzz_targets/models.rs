//! Every model reader, which the content selects.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| pdte_fuzz::walk_file(bytes));
