//! The emulated board, and what stands in for its sensors and its generator.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;

use anyhow::{Context, Result, ensure};
use pdte_std::{Precision, Value};
use rand::{CryptoRng, RngCore};

/// The bytes that the board's generator gave, again.
pub struct Replay<'a>(pub &'a [u8]);

impl RngCore for Replay<'_> {
    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        bytes.copy_from_slice(self.0.split_off(..bytes.len()).expect("there is entropy enough"));
    }

    fn next_u32(&mut self) -> u32 {
        rand::rand_core::impls::next_u32_via_fill(self)
    }

    fn next_u64(&mut self) -> u64 {
        rand::rand_core::impls::next_u64_via_fill(self)
    }
}

impl CryptoRng for Replay<'_> {}

/// A value as the sensor would give it: an integer, or a float's bits.
pub fn reading(value: Value, precision: Precision) -> u64 {
    let sign = 1 << (precision.bits() - 1);
    match (precision, value.code_vartime()) {
        (Precision::Bits(_), Some(integer)) => integer,
        (_, Some(code)) => {
            if code < sign {
                sign | (sign - code)
            } else {
                code - sign
            }
        }
        (_, None) => u64::MAX,
    }
}

/// What the board did between a start and its end.
pub struct Boot {
    pub sent: Vec<u8>,
    console: String,
}

impl Boot {
    /// Powers the board up. Its link goes down at the end of `input`, and `is_cut_short` says that this stops it.
    pub fn run(image: &Path, folder: &Path, input: &[u8], is_cut_short: bool) -> Result<Self> {
        let mut qemu = Command::new("timeout")
        .args("600 qemu-system-arm -M mps2-an386 -display none -serial null -monitor none -nic none -icount shift=0".split(' '))
        .args(["-semihosting-config", "enable=on,target=native", "-kernel"])
        .arg(image)
        .current_dir(folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .context("starting qemu-system-arm")?;
        let mut link = qemu.stdin.take().context("no link")?;
        let output = thread::scope(|scope| {
            scope.spawn(move || link.write_all(input));
            qemu.wait_with_output()
        })?;
        let console = String::from_utf8_lossy(&output.stderr).into_owned();
        ensure!(
            output.status.success() != is_cut_short,
            "the board stopped with {}:\n{console}",
            output.status
        );
        Ok(Self { sent: output.stdout, console })
    }

    /// The value in each `name value` line of its console.
    pub fn said<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.console.lines().filter_map(move |line| line.strip_prefix(name)?.strip_prefix(' '))
    }

    pub fn figures(&self, name: &str) -> Vec<u64> {
        self.said(name).filter_map(|value| value.parse().ok()).collect()
    }
}
