//! Tells the linker the memory map.

use std::env;

fn main() {
    let has = |feature: &str| env::var_os(format!("CARGO_FEATURE_{feature}")).is_some();
    let ram = match (has("LARGE"), has("ANY_FORMAT")) {
        (false, _) => 64_000,
        (true, false) => 112_000,
        (true, true) => 160_000,
    };
    println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rustc-link-arg=--defsym=RAM_BYTES={ram}");
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rerun-if-changed=memory.x");
}
