//! Keys in a folder of bounded size. A file's time is when any replica last used it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use axum::body::Bytes;

use super::shelf::unless_gone;
use crate::files::whole;
use crate::http::hash::{Hash, SUFFIX};
use crate::http::service::options::RouterOptions;
use crate::words::size;
use crate::{Error, Remedy};

/// The age at which an unfinished file is taken for a dead replica's.
const ABANDONED: Duration = Duration::from_secs(600);

pub struct Folder {
    path: PathBuf,
    most_bytes: u64,
    /// Held from making room until that room is filled.
    writing: Mutex<()>,
    log: fn(&str),
}

impl Folder {
    pub fn open(path: &Path, key_bytes: u64, options: &RouterOptions) -> Result<Self, Error> {
        if key_bytes > options.key_disk {
            let cause = format!(
                "the folder of keys has no room for one client's keys, which take {}",
                size(key_bytes)
            );
            return Err(Error::Settings(Remedy::RaiseKeyDisk.settles(cause)));
        }
        let folder =
            Self { path: path.into(), most_bytes: options.key_disk, writing: ().into(), log: options.log };
        let writable = fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path));
        writable.and_then(|_| folder.trim(0)).map_err(|error| Error::serve(folder.blame(&error)))?;
        Ok(folder)
    }

    pub fn blame(&self, error: &io::Error) -> String {
        format!("{}: {error}", self.path.display())
    }

    pub fn has(&self, hash: &Hash) -> bool {
        self.file(hash).is_file()
    }

    pub fn put(&self, hash: &Hash, message: &[u8]) -> io::Result<()> {
        let (path, _writing) = (self.file(hash), self.writing.lock());
        fs::create_dir_all(&self.path)?;
        self.trim(if path.is_file() { 0 } else { message.len() as u64 })?;
        let mut file = whole::partial(&path, 0o666)?;
        file.write_all(message)?;
        whole::commit(file, &path, true)
    }

    /// Marks keys as used now. Failing to only ages the file.
    pub fn touch(&self, hash: &Hash) {
        let file = File::options().write(true).open(self.file(hash));
        drop(file.and_then(|file| file.set_modified(SystemTime::now())));
    }

    pub fn get(&self, hash: &Hash) -> io::Result<Option<Bytes>> {
        let path = self.file(hash);
        let Some(message) = unless_gone(fs::read(&path))? else { return Ok(None) };
        if Hash::of(&message) != *hash {
            (self.log)(&format!("note: removing {}, which is damaged", path.display()));
            drop(fs::remove_file(&path));
            return Ok(None);
        }
        Ok(Some(message.into()))
    }

    fn file(&self, hash: &Hash) -> PathBuf {
        self.path.join(format!("{hash}{SUFFIX}"))
    }

    /// Removes abandoned files, and the least recently used keys until there is room for `more`.
    /// Another replica may remove any of them first.
    fn trim(&self, more: u64) -> io::Result<()> {
        let mut stored = Vec::new();
        for entry in fs::read_dir(&self.path)?.flatten() {
            let Ok((used, bytes)) = entry.metadata().and_then(|file| Ok((file.modified()?, file.len())))
            else {
                continue;
            };
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.strip_suffix(SUFFIX).and_then(Hash::parse).is_some() {
                stored.push((used, bytes, entry.path()));
            } else if name.starts_with(whole::PARTIAL) && used.elapsed().is_ok_and(|age| age > ABANDONED) {
                drop(fs::remove_file(entry.path()));
            }
        }
        stored.sort();
        let mut total = more;
        for (_, bytes, path) in stored.into_iter().rev() {
            total += bytes;
            if total > self.most_bytes {
                drop(fs::remove_file(path));
            }
        }
        Ok(())
    }
}
