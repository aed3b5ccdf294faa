//! What `/metrics` reports.

use std::time::Duration;

use axum::http::StatusCode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

pub struct Metrics {
    registry: Registry,
    requests: Family<[(&'static str, String); 2], Counter>,
    evaluations: Histogram,
    free_places: Gauge,
    loaded_keys: Gauge,
}

impl Metrics {
    pub fn new() -> Self {
        let (requests, free_places, loaded_keys): (Family<_, _>, Gauge, Gauge) = Default::default();
        let (mut registry, evaluations) =
            (Registry::with_prefix("pdte"), Histogram::new(exponential_buckets(0.01, 2.0, 14)));
        registry.register("requests", "Requests answered, by route and status", requests.clone());
        registry.register(
            "evaluation_seconds",
            "Time to evaluate a query, without waiting",
            evaluations.clone(),
        );
        registry.register("queue_free", "Requests that the queue still has room for", free_places.clone());
        registry.register("keys_loaded", "Clients' keys in memory", loaded_keys.clone());
        Self { registry, requests, evaluations, free_places, loaded_keys }
    }

    pub fn answered(&self, route: &str, status: StatusCode) {
        self.requests.get_or_create(&[("route", route.into()), ("status", status.as_str().into())]).inc();
    }

    pub fn evaluated(&self, time: Duration) {
        self.evaluations.observe(time.as_secs_f64());
    }

    pub fn text(&self, free_places: usize, loaded_keys: usize) -> Result<String, std::fmt::Error> {
        self.free_places.set(free_places as i64);
        self.loaded_keys.set(loaded_keys as i64);
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry).map(|()| text)
    }
}
