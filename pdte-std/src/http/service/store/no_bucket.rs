//! What stands for `bucket` without the feature `s3`: a type with no values.

use axum::body::Bytes;

use super::shelf::Unfinished;
use crate::http::hash::Hash;
use crate::http::service::refusal::Refusal;
use crate::{Error, Remedy};

pub enum Bucket {}

impl Bucket {
    pub async fn open(_url: &str, _key_bytes: u64, _log: fn(&str)) -> Result<Self, Error> {
        Err(Error::Settings(Remedy::BuildWithS3.settles("this build has no object store")))
    }

    pub async fn has(&self, _: &Hash) -> Result<bool, Refusal> {
        match *self {}
    }

    pub async fn put(&self, _: &Hash, _: Bytes) -> Result<(), Refusal> {
        match *self {}
    }

    pub async fn get(&self, _: &Hash) -> Result<Option<Bytes>, Refusal> {
        match *self {}
    }

    pub async fn takes_uploads(&self) -> bool {
        match *self {}
    }

    pub async fn list_uploads(&self, _: Option<&Hash>) -> Result<Vec<Unfinished>, Refusal> {
        match *self {}
    }

    pub async fn write_upload(&self, _: &Hash, _: u64, _: Bytes) -> Result<(), Refusal> {
        match *self {}
    }

    pub async fn read_upload(&self, _: &Hash, _: u64) -> Result<Option<Bytes>, Refusal> {
        match *self {}
    }

    pub async fn remove_upload(&self, _: &Hash) -> Result<(), Refusal> {
        match *self {}
    }
}
