//! The tests that cross crates, a module for each subject.

mod backends;
mod building;
mod bundles;
mod encodings;
mod estimates;
mod forests;
mod golden;
mod key_parts;
mod messages;
mod models;
mod privacy;
mod progress;
mod protocols_bfv;
mod protocols_clear;
mod room;
mod routed_clear;
mod rows;
mod runs;
mod schemas;
mod shared_keys;
mod totals;
mod trimming;
mod worked_example;
