//! Writing files: whole or not at all, and never over a secret.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use pdte_nostd::Kind;

use crate::files::{commit, partial};

/// Refuses an output that would replace a secret or one of the command's other files.
pub fn check(path: &Path, others: &[&Path]) -> Result<()> {
    let resolve = |path: &Path| fs::canonicalize(path).or_else(|_| std::path::absolute(path)).ok();
    ensure!(
        path == "-" || others.iter().all(|other| resolve(other) != resolve(path)),
        "{}: the command needs this file for something else",
        path.display()
    );
    let mut start = [0; 6];
    if path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && Kind::of(&start) == Ok(Kind::Secret)
    {
        bail!("{}: this file is a secret, and is not overwritten", path.display());
    }
    Ok(())
}

/// Writes a file, which appears only once `fill` has succeeded. `-` is standard output.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let name = || path.display().to_string();
    if path == "-" {
        return fill(&mut io::stdout()).and_then(|()| Ok(io::stdout().flush()?));
    } else if path.exists() && !path.is_file() {
        return fill(&mut File::create(path).with_context(name)?);
    }
    let path = fs::canonicalize(path).unwrap_or(path.into());
    let mut file = partial(&path, 0o666).with_context(name)?;
    fill(&mut file)?;
    commit(file, &path, true).with_context(name)
}

/// Writes these bytes as a file, whole or not at all.
pub fn bytes(path: &Path, bytes: &[u8]) -> Result<()> {
    write(path, |file| file.write_all(bytes).with_context(|| path.display().to_string()))
}
