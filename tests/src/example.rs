//! The example tree, served to one client.

use std::sync::LazyLock;

use pdte_std::{Client, Keys, Model, Precision, Server, Settings, Value};

use crate::file;

/// A query for [`row`], and all that goes with it.
pub struct Exchange {
    pub model: Model,
    pub server: Server,
    pub client: Client,
    pub keys: Keys,
    pub query: Vec<u8>,
    pub response: Vec<u8>,
}

/// A row for which the tree gives 20.
pub fn row() -> [Value; 4] {
    [0u64, 0, 256, 4096].map(Value::from)
}

pub fn settings(bits: u8) -> Settings {
    let mut settings = Settings::default();
    (settings.precision, settings.features) = (Some(Precision::Bits(bits)), Some(4));
    settings
}

pub fn exchange(bits: u8) -> Exchange {
    let model = Model::from_bytes(&file("../pdte-std/examples/tree.json")).unwrap();
    let server = Server::new(&model, &settings(bits)).unwrap();
    let client = Client::generate(server.card().clone());
    let (keys, query) = (server.load_keys(&client.keys().unwrap()).unwrap(), client.encrypt(&row()).unwrap());
    let response = server.evaluate(&keys, &query).unwrap();
    Exchange { model, server, client, keys, query, response }
}

pub static GOOD: LazyLock<Exchange> = LazyLock::new(|| exchange(16));
