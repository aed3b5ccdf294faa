//! The requests of one call: blocking, on one connection, and tried until they succeed or time is up.

use std::thread;
use std::time::Instant;

use reqwest::Client;
use tokio::runtime::Builder;
use tokio::time::timeout;

use super::endpoint::Endpoint;
use super::exchange::{Answer, Request};
use super::failure::Failure;
use super::notice::{Notice, Tell, announce};
use super::patience::Patience;
use crate::http::runtime::OwnRuntime;
use crate::{Error, RemoteKind};

pub struct Session<'a> {
    pub endpoint: &'a Endpoint,
    pub tell: Tell<'a>,
    has_answered: bool,
    client: Client,
    /// reqwest's own blocking client may panic inside another runtime.
    runtime: OwnRuntime,
}

impl<'a> Session<'a> {
    /// With a server that has yet to answer.
    pub fn first(endpoint: &'a Endpoint, tell: Tell<'a>) -> Result<Self, Error> {
        let give_up = |failure| endpoint.give_up(&failure, 0);
        let client = endpoint.client().map_err(|error| give_up(error.into()))?;
        let runtime = OwnRuntime::new(Builder::new_current_thread().enable_io().enable_time())
            .map_err(|error| give_up(Failure::Unreachable(error.to_string())))?;
        Ok(Self { endpoint, tell, has_answered: false, client, runtime })
    }

    /// With one that has given its card.
    pub fn further(endpoint: &'a Endpoint, tell: Tell<'a>) -> Result<Self, Error> {
        Ok(Self { has_answered: true, ..Self::first(endpoint, tell)? })
    }

    pub fn send(&self, request: &Request) -> Result<Answer, Error> {
        self.insist(request.body.len(), |_| self.try_once(request))
    }

    /// Nothing is sent until it is awaited.
    pub fn try_once<'b>(
        &self,
        request: &'b Request,
    ) -> impl Future<Output = Result<Answer, Failure>> + use<'b> {
        request.exchange(self.endpoint.request(&self.client, request.method.clone(), &request.route))
    }

    /// Repeats an attempt that sends so many bytes. That is told whether one has failed before.
    pub fn insist<T: Send, Attempt>(&self, sent: usize, attempt: impl Fn(bool) -> Attempt) -> Result<T, Error>
    where
        Attempt: Future<Output = Result<T, Failure>> + Send,
    {
        let (endpoint, start, mut patience) =
            (self.endpoint, Instant::now(), Patience::new(self.has_answered));
        let (time_left, mut has_failed) = (|| endpoint.timeout.saturating_sub(start.elapsed()), false);
        loop {
            let (answer, limit) = (attempt(has_failed), time_left());
            let failure = match self.runtime.block_on(async { timeout(limit, answer).await }) {
                Ok(Ok(answer)) => return Ok(answer),
                Ok(Err(failure)) => failure,
                Err(_) => {
                    let cause = format!("no answer within the timeout of {:?}", endpoint.timeout);
                    Failure::Hopeless(RemoteKind::TimedOut, cause)
                }
            };
            let Some(wait) = patience.wait(&failure).filter(|&wait| wait < time_left()) else {
                return Err(endpoint.give_up(&failure, sent));
            };
            announce(self.tell, Notice::Waiting(failure.status(), wait))?;
            thread::sleep(wait);
            has_failed = true;
        }
    }
}
