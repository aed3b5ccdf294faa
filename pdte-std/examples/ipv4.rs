//! A client learns whether its IPv4 address lies in a server's private ranges, and nothing else:
//! not which range, nor where any begins or ends. The server never sees the address.
//!
//! `cargo run --release --example ipv4 -- 192.0.2.77 198.51.100.200`

use std::error::Error;
use std::net::Ipv4Addr;

use pdte_std::{Card, Client, Server, Settings, Value};

fn number(address: &str) -> Result<u64, String> {
    address
        .parse::<Ipv4Addr>()
        .map(|address| address.to_bits().into())
        .map_err(|error| format!("{address}: {error}"))
}

fn main() -> Result<(), Box<dyn Error>> {
    // The server's list. These are addresses that are set aside for documentation.
    let ranges = [
        number("192.0.2.0")?..=number("192.0.2.255")?,
        number("198.51.100.17")?..=number("198.51.100.42")?,
        number("203.0.113.9")?..=number("203.0.113.9")?,
    ];
    let server = Server::containing(32, &ranges, &Settings::default())?;

    // From here on, only bytes pass between the two.
    let client = Client::generate(Card::from_bytes(server.card().as_bytes())?);
    let keys = server.load_keys(&client.keys()?)?;

    let given: Vec<_> = std::env::args().skip(1).collect();
    let addresses =
        if given.is_empty() { vec!["198.51.100.42".into(), "198.51.100.43".into()] } else { given };
    for address in addresses {
        let query = client.encrypt(&[Value::from(number(&address)?)])?;
        let listed = client.decrypt(&server.evaluate(&keys, &query)?)?[0].integers() == [1];
        println!("{address} is {}", if listed { "listed" } else { "not listed" });
    }
    Ok(())
}
