//! Writing files: whole or not at all, and never over a secret.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use pdte_nostd::Kind;
use tempfile::NamedTempFile;

/// How the names of unfinished files start.
pub const PARTIAL: &str = ".pdte-partial-";

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A new file beside `path`, with these Unix permissions less the umask.
pub(super) fn partial(path: &Path, _mode: u32) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(_mode));
    builder.prefix(PARTIAL).tempfile_in(folder_of(path))
}

/// Gives a finished file its name, durably.
pub(super) fn commit(file: NamedTempFile, path: &Path, replace: bool) -> io::Result<()> {
    file.as_file().sync_all()?;
    if replace { file.persist(path) } else { file.persist_noclobber(path) }?;
    // Not every system can sync a folder, and the file is whole either way.
    drop(File::open(folder_of(path)).and_then(|folder| folder.sync_all()));
    Ok(())
}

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
