//! Clients' keys, under the hash of their content: expanded in memory, and as they came in a folder,
//! in a bucket, or in both.
//!
//! A file or an object gets its name only when it is whole, and its hash is checked whenever it is
//! read. So replicas can share either without a lock, and be killed at any moment.

#[cfg_attr(not(feature = "s3"), path = "no_bucket.rs")]
mod bucket;
mod folder;
mod shelf;
mod uploads;

use std::io;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::body::Bytes;
use bucket::Bucket;
use folder::Folder;
use lru::LruCache;
use shelf::{Files, Memory};
use uploads::{Storage, Uploads};

use super::options::RouterOptions;
use super::refusal::Refusal;
use crate::http::hash::Hash;
use crate::{Card, Error, Keys, Server};

pub struct Store {
    loaded: Mutex<LruCache<Hash, Arc<Keys>>>,
    folder: Option<Arc<Folder>>,
    bucket: Option<Arc<Bucket>>,
    pub uploads: Uploads,
}

pub enum Found {
    Loaded(Arc<Keys>),
    /// A message that has the hash.
    Message(Bytes),
}

impl Store {
    pub async fn open(card: &Card, options: &RouterOptions) -> Result<Self, Error> {
        let key_bytes = card.view().key_bytes();
        let folder =
            options.key_dir.as_deref().map(|path| Folder::open(path, key_bytes, options)).transpose()?;
        let bucket = match &options.key_store {
            Some(url) => Some(Arc::new(Bucket::open(url, key_bytes, options.log).await?)),
            None => None,
        };
        let storage = match (&bucket, &options.key_dir) {
            (Some(bucket), _) if bucket.takes_uploads().await => Storage::Bucket(bucket.clone()),
            (_, Some(path)) => Storage::Shelf(Arc::new(Files(path.clone()))),
            (_, None) => Storage::Shelf(Arc::new(Memory::default())),
        };
        let uploads = Uploads::new(storage, key_bytes, options.upload_space);
        let loaded = Mutex::new(LruCache::new(NonZeroUsize::MIN));
        Ok(Self { loaded, folder: folder.map(Arc::new), bucket, uploads })
    }

    /// The same store with as many clients' keys in memory as fit, by the server's figure. It has one at least.
    pub fn sized_for(mut self, server: &Server, options: &RouterOptions) -> Self {
        let fitting =
            (options.key_memory / server.loaded_key_bytes().max(1)).try_into().unwrap_or(usize::MAX);
        let mut loaded = LruCache::unbounded();
        loaded.resize(NonZeroUsize::new(fitting).unwrap_or(NonZeroUsize::MIN));
        self.loaded = Mutex::new(loaded);
        self
    }

    pub fn count_loaded(&self) -> usize {
        self.loaded().len()
    }

    pub fn keep_loaded(&self, hash: Hash, keys: Keys) -> Arc<Keys> {
        let keys = Arc::new(keys);
        self.loaded().put(hash, keys.clone());
        keys
    }

    /// Keys that are ready for a query. It blocks, and expands those that came as a message.
    pub fn ready(&self, hash: Hash, found: Found, server: &Server) -> Result<Arc<Keys>, Error> {
        if let Some(folder) = &self.folder {
            folder.touch(&hash);
        }
        match found {
            Found::Loaded(keys) => Ok(keys),
            Found::Message(message) => Ok(self.keep_loaded(hash, server.load_keys(&message)?)),
        }
    }

    pub async fn has(&self, hash: &Hash) -> Result<bool, Refusal> {
        let is_loaded = self.loaded().contains(hash);
        let is_near = is_loaded || self.in_folder(hash, |folder, hash| Ok(folder.has(hash))).await?;
        match &self.bucket {
            Some(bucket) if !is_near => bucket.has(hash).await,
            _ => Ok(is_near),
        }
    }

    /// Keeps the message of keys that were checked and have this hash. The bucket comes first, so that
    /// no replica claims keys that the others cannot get.
    pub async fn put(&self, hash: &Hash, message: Bytes) -> Result<(), Refusal> {
        if let Some(bucket) = &self.bucket {
            bucket.put(hash, message.clone()).await?;
        }
        self.in_folder(hash, move |folder, hash| folder.put(hash, &message)).await
    }

    pub async fn get(&self, hash: &Hash) -> Result<Option<Found>, Refusal> {
        let loaded = self.loaded().get(hash).cloned();
        if let Some(keys) = loaded {
            return Ok(Some(Found::Loaded(keys)));
        }
        let mut message = self.in_folder(hash, Folder::get).await?;
        if let (None, Some(bucket)) = (&message, &self.bucket) {
            message = bucket.get(hash).await?;
            if let Some(copy) = message.clone() {
                self.in_folder(hash, move |folder, hash| folder.put(hash, &copy)).await?;
            }
        }
        Ok(message.map(Found::Message))
    }

    fn loaded(&self) -> MutexGuard<'_, LruCache<Hash, Arc<Keys>>> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Works in the folder, off the runtime's threads. With no folder, nothing is found or done.
    async fn in_folder<T: Default + Send + 'static>(
        &self,
        hash: &Hash,
        work: impl FnOnce(&Folder, &Hash) -> io::Result<T> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (Some(folder), hash) = (self.folder.clone(), hash.clone()) else { return Ok(T::default()) };
        let task = move || work(&folder, &hash).map_err(|error| Refusal::internal(folder.blame(&error)));
        tokio::task::spawn_blocking(task).await.map_err(Refusal::internal)?
    }
}
