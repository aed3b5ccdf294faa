//! The pdte client on a bare Cortex-M4, with no allocator. `./run` plays the server to it.
//!
//! The device makes a secret, sends its keys in parts and then one encrypted row, and decrypts the response. A reset
//! may come at any time, and it goes on from what it has stored.

#![no_std]
#![no_main]

mod board;
mod meter;

use board::{Generator, Link, Store};
use cortex_m_semihosting::{debug, heprintln};
use embedded_io::{Read, Write};
use meter::measure;
use pdte_nostd::{
    Awaited, Card, Client, Error, KeyUpload, Precision, Secret, Value, Workspace, workspace_words,
};

/// The server's name, which the link has to prove.
const ORIGIN: &str = "https://example.org";
const PART_BYTES: u64 = 1 << 20;
const DEGREE: usize = if cfg!(feature = "large") { 16384 } else { 8192 };
const WORKSPACE_WORDS: usize = workspace_words(DEGREE);
const MOST_CARD_BYTES: usize = 4096;
const MOST_FEATURES: usize = 128;
const MOST_TOTALS: usize = 16;

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` turns these into the only references to them.
    static mut WORDS: [u32; WORKSPACE_WORDS] = [0; WORKSPACE_WORDS];
    static mut CHUNK: [u8; 64] = [0; 64];
    static mut CARD: [u8; MOST_CARD_BYTES] = [0; MOST_CARD_BYTES];

    let outcome = run(&mut Workspace::new(WORDS, CHUNK), CARD, &mut Link::open());
    if let Err(error) = outcome {
        heprintln!("error {}", error);
    }
    meter::report_memory();
    stop(outcome.map_err(drop))
}

fn run(workspace: &mut Workspace, card: &mut [u8], link: &mut Link) -> Result<(), Error> {
    let needed = u32::from_le_bytes(receive(link)?) as usize;
    let card = card.get_mut(..needed).ok_or(Error::ShortBuffer { buffer: "card buffer", needed })?;
    link.read_exact(card).map_err(|_| Error::Truncated)?;
    go_on(&measure("card", || Card::parse(card))?, workspace, link)
}

#[inline(never)]
fn go_on(card: &Card, workspace: &mut Workspace, link: &mut Link) -> Result<(), Error> {
    let mut generator = Generator::open();
    let secret = Store::load(c"secret").map(Secret::from_bytes).unwrap_or_else(|| {
        let secret = Secret::generate(&mut generator);
        Store::save(c"secret", secret.as_bytes());
        secret
    });
    let client = Client::new(card, &secret.for_origin(ORIGIN, card));
    if let Some(awaited) = Store::load(c"awaited") {
        client.set_awaited(Awaited::from_bytes(&awaited)?);
        return hear(&client, card, workspace, link);
    }
    send_keys(&client, card, workspace, link)?;
    ask(&client, card, &mut generator, workspace, link)
}

/// Before each part the server says how many bytes it has. Their hash comes last.
#[inline(never)]
fn send_keys(client: &Client, card: &Card, workspace: &mut Workspace, link: &mut Link) -> Result<(), Error> {
    let stored = || {
        Store::load(c"upload")
            .map_or_else(|| Ok(client.start_upload()), |bytes| KeyUpload::from_bytes(&bytes))
    };
    let mut upload = stored()?;
    loop {
        let has = u64::from_le_bytes(receive(link)?);
        if has < upload.offset() {
            upload = stored()?;
        } else {
            Store::save(c"upload", &upload.to_bytes());
        }
        let part = has..has.saturating_add(PART_BYTES);
        measure("keys", || client.write_key_part(&mut upload, part, workspace, link))?;
        if let Some(hash) = upload.hash().filter(|_| has >= card.key_bytes()) {
            return link.write_all(&hash).map_err(Error::Io);
        }
    }
}

#[inline(never)]
fn ask(
    client: &Client,
    card: &Card,
    generator: &mut Generator,
    workspace: &mut Workspace,
    link: &mut Link,
) -> Result<(), Error> {
    let mut row = [Value::MISSING; MOST_FEATURES];
    let row = row
        .get_mut(..card.features())
        .ok_or(Error::ShortBuffer { buffer: "row", needed: card.features() })?;
    // The host stands in for the sensors.
    for value in row.iter_mut() {
        let reading = u64::from_le_bytes(receive(link)?);
        *value = match card.precision() {
            Precision::F32 => f32::from_bits(reading as u32).into(),
            Precision::F64 => f64::from_bits(reading).into(),
            _ => reading.into(),
        };
    }
    measure("encrypt", || client.encrypt(row, generator, workspace, link))?;
    Store::save(c"awaited", &client.awaited().to_bytes());
    Ok(())
}

#[inline(never)]
fn hear(client: &Client, card: &Card, workspace: &mut Workspace, link: &mut Link) -> Result<(), Error> {
    let mut totals = [0; MOST_TOTALS];
    while let Err(error) = measure("decrypt", || client.decrypt(workspace, link, &mut totals)) {
        if error != Error::Stale {
            return Err(error);
        }
        heprintln!("refused a late reply");
    }
    heprintln!("prediction {}", card.prediction(&totals)?);
    Ok(())
}

fn receive<const BYTES: usize>(link: &mut Link) -> Result<[u8; BYTES], Error> {
    let mut bytes = [0; BYTES];
    link.read_exact(&mut bytes).map(|()| bytes).map_err(|_| Error::Truncated)
}

fn stop(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    heprintln!("error panic");
    stop(debug::EXIT_FAILURE)
}
