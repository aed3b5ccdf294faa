//! Who may send a body, and how slowly. These bounds are what bounds the memory for messages.
//!
//! A request has a place in the *queue* while it is worked on, and while its body comes quickly. One that comes slowly
//! steps aside into the *slow lane*, where it keeps nobody waiting and only a pause ends it.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::StatusCode;
use http_body_util::BodyExt;
use pdte_nostd::Error;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

use super::options::RouterOptions;
use super::refusal::Refusal;

/// The room in the slow lane, in MiB. A request takes at least one, so half of all connections stay free.
const SLOW_LANE: u32 = 256;
/// How long a body comes before it steps aside.
const QUICK: Duration = Duration::from_secs(2);
/// The slowest body that keeps its place in the queue where the slow lane is full, in bytes a second.
const SLOWEST: f64 = 16_000.0;
/// A wait that never ends, but that can still be added to the present.
const FOR_EVER: Duration = Duration::from_secs(u32::MAX as u64);

pub struct Admission {
    queue: Arc<Semaphore>,
    slow_lane: Arc<Semaphore>,
    pub longest_pause: Duration,
}

/// A place in the queue, which is given back when it is dropped.
pub struct Place {
    _permit: OwnedSemaphorePermit,
}

/// A request whose body is on its way.
pub struct Arrival<'a> {
    admission: &'a Admission,
    seat: Seat,
    start: Instant,
    received: usize,
}

enum Seat {
    Queue(Place),
    SlowLane { _room: OwnedSemaphorePermit },
}

impl Admission {
    pub fn new(options: &RouterOptions) -> Self {
        Self {
            queue: Arc::new(Semaphore::new(usize::from(options.queue) + 1)),
            slow_lane: Arc::new(Semaphore::new(SLOW_LANE as usize)),
            longest_pause: options.read_timeout.min(FOR_EVER),
        }
    }

    pub fn free_places(&self) -> usize {
        self.queue.available_permits()
    }

    pub fn place(&self) -> Result<Place, Refusal> {
        let busy = |_| Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the server is busy: try again");
        Ok(Place { _permit: self.queue.clone().try_acquire_owned().map_err(busy)? })
    }

    /// For a message, which is then worked on.
    pub fn for_message(&self) -> Result<Arrival<'_>, Refusal> {
        Ok(self.arrival(Seat::Queue(self.place()?)))
    }

    /// For a body that is only stored, `held` bytes at a time. It needs the queue only if the slow lane is full.
    pub fn for_storing(&self, held: u64) -> Result<Arrival<'_>, Refusal> {
        self.slow_seat(held).map_or_else(|| self.for_message(), |seat| Ok(self.arrival(seat)))
    }

    fn arrival(&self, seat: Seat) -> Arrival<'_> {
        Arrival { admission: self, seat, start: Instant::now(), received: 0 }
    }

    fn slow_seat(&self, bytes: u64) -> Option<Seat> {
        let mebibytes = bytes.div_ceil(1 << 20).clamp(1, SLOW_LANE.into()) as u32;
        Some(Seat::SlowLane { _room: self.slow_lane.clone().try_acquire_many_owned(mebibytes).ok()? })
    }
}

impl Arrival<'_> {
    /// The next bytes of the body, until it ends.
    pub async fn next(&mut self, body: &mut Body) -> Result<Option<Bytes>, Refusal> {
        let counted_from = match self.seat {
            Seat::Queue(_) => {
                Instant::now().min(self.start + Duration::from_secs_f64(self.received as f64 / SLOWEST))
            }
            Seat::SlowLane { .. } => Instant::now(),
        };
        let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the message came too slowly");
        let frame =
            timeout_at(counted_from + self.admission.longest_pause, body.frame()).await.map_err(too_slow)?;
        let bytes = frame
            .transpose()
            .map_err(|_| Error::Truncated)?
            .map(|frame| frame.into_data().unwrap_or_default());
        self.received += bytes.as_ref().map_or(0, Bytes::len);
        Ok(bytes)
    }

    /// Gives up its place in the queue, if it is slow and the slow lane has room for its `size`.
    pub fn step_aside_if_slow(&mut self, size: u64) {
        let is_slow = self.start.elapsed() > QUICK.min(self.admission.longest_pause / 2);
        if is_slow
            && matches!(self.seat, Seat::Queue(_))
            && let Some(seat) = self.admission.slow_seat(size)
        {
            self.seat = seat;
        }
    }

    /// Its place in the queue. One that stepped aside gets the next that is free, and is not refused.
    pub async fn into_place(self) -> Result<Place, Refusal> {
        match self.seat {
            Seat::Queue(place) => Ok(place),
            Seat::SlowLane { .. } => Ok(Place {
                _permit: self.admission.queue.clone().acquire_owned().await.map_err(Refusal::internal)?,
            }),
        }
    }
}
