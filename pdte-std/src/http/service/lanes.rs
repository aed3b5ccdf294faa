//! The threads that take admitted requests, each one at a time and the oldest first.
//!
//! A query alone shares its work with the whole pool. Side by side, queries share nothing and wait
//! for nothing, so they give more answers a second.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, mpsc};
use std::{io, thread};

use tokio::sync::oneshot;

use super::refusal::Refusal;

type Job = Box<dyn FnOnce() + Send>;

/// Its threads end when it is dropped.
pub struct Lanes {
    jobs: mpsc::Sender<Job>,
    pub count: usize,
}

impl Lanes {
    pub fn start(count: usize) -> io::Result<Self> {
        let (jobs, waiting) = mpsc::channel::<Job>();
        let waiting = Arc::new(Mutex::new(waiting));
        for _ in 0..count {
            let waiting = waiting.clone();
            let next = move || waiting.lock().ok()?.recv().ok();
            thread::Builder::new().name("pdte".into()).spawn(move || {
                while let Some(job) = next() {
                    drop(catch_unwind(AssertUnwindSafe(job)));
                }
            })?;
        }
        Ok(Self { jobs, count })
    }

    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (done, outcome) = oneshot::channel();
        drop(self.jobs.send(Box::new(move || drop(done.send(work())))));
        outcome.await.map_err(|_| Refusal::internal("the work on a request panicked"))?
    }
}
