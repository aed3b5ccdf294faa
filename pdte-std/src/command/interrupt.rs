//! Ctrl-C and SIGTERM, which end a command without leaving its unfinished files.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use crate::files;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this lives, a signal removes its file.
pub struct Watched(PathBuf);

impl Drop for Watched {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

/// As [`files::partial`]. The list is locked meanwhile, so no signal falls between the two steps.
pub fn partial(path: &Path, mode: u32) -> io::Result<(NamedTempFile, Watched)> {
    let mut unfinished = unfinished();
    let file = files::partial(path, mode)?;
    unfinished.push(file.path().into());
    let watched = Watched(file.path().into());
    Ok((file, watched))
}

/// From now on each signal removes those files, and then ends the process as it would have.
#[cfg(unix)]
pub fn clean_up_on_signals() -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            let unfinished = unfinished();
            unfinished.iter().for_each(|path| drop(std::fs::remove_file(path)));
            drop(signal_hook::low_level::emulate_default_handler(signal));
        }
    })?;
    Ok(())
}

#[cfg(not(unix))]
pub fn clean_up_on_signals() -> io::Result<()> {
    Ok(())
}
