//! Reports from the steps that can take seconds.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

/// A long step of a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Choosing the card.
    Planning,
    /// Encoding the model for it.
    Preparing,
    /// Answering a query.
    Evaluating,
}

type Listener = dyn Fn(Stage, f64) + Send + Sync + RefUnwindSafe;

/// Who is told how far a stage has come. By default nobody is.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Listener>>);

impl Progress {
    /// `listener` gets the share that is done, from any thread. It is 1 once, when the stage ends.
    pub fn new(listener: impl Fn(Stage, f64) + Send + Sync + RefUnwindSafe + 'static) -> Self {
        Self(Some(Arc::new(listener)))
    }

    /// Runs a stage, which may report how much it has done, and of how much.
    pub(crate) fn during<T>(&self, stage: Stage, work: impl FnOnce(&(dyn Fn(u64, u64) + Sync)) -> T) -> T {
        let tell = |share| self.0.iter().for_each(|listener| listener(stage, share));
        tell(0.0);
        let result = work(&|done, all| tell(done as f64 / (all + 1) as f64));
        tell(1.0);
        result
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress(..)")
    }
}
