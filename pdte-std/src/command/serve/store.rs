//! Clients' keys, under the hash of their content: expanded in memory, and as they came on disk.
//!
//! A file gets its name only when it is whole, and its hash is checked whenever it is read. So
//! replicas can share the folder without a lock, and be killed at any moment.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use lru::LruCache;
use sha2::{Digest, Sha256};

use super::refusal::Refusal;
use crate::command::output;
use crate::command::report::note;
use crate::words::size;
use crate::{Keys, Server};

/// The age at which an unfinished file is taken for a dead replica's.
const ABANDONED: Duration = Duration::from_secs(600);

/// A SHA-256 hash in lower-case hexadecimal, which makes a safe file name.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Hash(String);

impl Hash {
    pub fn of(bytes: &[u8]) -> Self {
        Self(format!("{:x}", Sha256::digest(bytes)))
    }

    pub fn parse(text: &str) -> Option<Self> {
        (text.len() == 64 && text.bytes().all(|byte| byte.is_ascii_hexdigit()))
            .then(|| Self(text.to_ascii_lowercase()))
    }
}

impl std::fmt::Display for Hash {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

pub struct Store {
    folder: Option<PathBuf>,
    disk_bytes: u64,
    loaded: Mutex<LruCache<Hash, Arc<Keys>>>,
}

impl Store {
    pub fn new(folder: Option<PathBuf>, key_bytes: u64, memory_bytes: u64, disk_bytes: u64) -> Result<Self> {
        // Expanded keys have both halves, in 32 bits for every 30.
        let capacity =
            NonZeroUsize::new((memory_bytes / (key_bytes * 64 / 30)) as usize).unwrap_or(NonZeroUsize::MIN);
        let store = Self { folder, disk_bytes, loaded: Mutex::new(LruCache::new(capacity)) };
        if let Some(folder) = &store.folder {
            ensure!(
                key_bytes <= disk_bytes,
                "--key-disk has no room for one client's keys, which take {}",
                size(key_bytes)
            );
            let writable = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
            writable.and_then(|_| store.trim(folder, 0)).with_context(|| folder.display().to_string())?;
        }
        Ok(store)
    }

    fn loaded(&self) -> MutexGuard<'_, LruCache<Hash, Arc<Keys>>> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn path(&self, hash: &Hash) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{hash}.keys")))
    }

    pub fn count_loaded(&self) -> usize {
        self.loaded().len()
    }

    pub fn has(&self, hash: &Hash) -> bool {
        self.loaded().contains(hash) || self.path(hash).is_some_and(|path| path.is_file())
    }

    /// Keeps keys that were checked and have this hash.
    pub fn put(&self, hash: Hash, bytes: &[u8], keys: Keys) -> Result<()> {
        if let (Some(folder), Some(path)) = (&self.folder, self.path(&hash)) {
            fs::create_dir_all(folder)?;
            self.trim(folder, if path.is_file() { 0 } else { bytes.len() as u64 })?;
            output::bytes(&path, bytes)?;
        }
        self.loaded().put(hash, Arc::new(keys));
        Ok(())
    }

    pub fn get(&self, hash: &Hash, server: &Server) -> Result<Option<Arc<Keys>>, Refusal> {
        let loaded = self.loaded().get(hash).cloned();
        let Some(path) = self.path(hash) else { return Ok(loaded) };
        // A file's time is when any replica last used it. Failing to set it only ages the file.
        drop(File::options().write(true).open(&path).and_then(|file| file.set_modified(SystemTime::now())));
        if loaded.is_some() {
            return Ok(loaded);
        }
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other.map_err(Refusal::internal)?,
        };
        if Hash::of(&bytes) != *hash {
            note(format_args!("removing {}, which is damaged", path.display()));
            drop(fs::remove_file(&path));
            return Ok(None);
        }
        let keys = Arc::new(server.load_keys(&bytes)?);
        self.loaded().put(hash.clone(), keys.clone());
        Ok(Some(keys))
    }

    /// Removes abandoned files, and the least recently used keys until there is room for `more`.
    /// Another replica may remove any of them first.
    fn trim(&self, folder: &Path, more: u64) -> std::io::Result<()> {
        let mut stored = Vec::new();
        for entry in fs::read_dir(folder)?.flatten() {
            let Ok((used, bytes)) = entry.metadata().and_then(|file| Ok((file.modified()?, file.len())))
            else {
                continue;
            };
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.strip_suffix(".keys").and_then(Hash::parse).is_some() {
                stored.push((used, bytes, entry.path()));
            } else if name.starts_with(output::PARTIAL) && used.elapsed().is_ok_and(|age| age > ABANDONED) {
                drop(fs::remove_file(entry.path()));
            }
        }
        stored.sort();
        let mut total = more;
        for (_, bytes, path) in stored.into_iter().rev() {
            total += bytes;
            if total > self.disk_bytes {
                drop(fs::remove_file(path));
            }
        }
        Ok(())
    }
}
