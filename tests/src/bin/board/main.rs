//! The host's side of `pdte-nostd/firmware/run`: the real server, against the emulated board.
//!
//! It fails unless the board writes the bytes that the host's client writes with the same
//! randomness, goes on with its keys after a reset, refuses a late reply, predicts what the clear walk does, and
//! keeps its budgets.

mod emulator;

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use emulator::{Boot, Replay, reading};
use pdte_nostd::workspace_words;
use pdte_std::options::GOALS;
use pdte_std::{Card, Client, Model, Precision, Protocol, Rows, Schema, Secret, Server, Settings};
use pdte_tests::encrypted::with_workspace;
use rand::RngCore;
use sha2::{Digest, Sha256};

#[derive(Parser)]
struct Args {
    #[arg(requires = "rows")]
    model: Option<PathBuf>,
    /// The board gets the last row
    rows: Option<PathBuf>,
    #[arg(long, requires = "model")]
    schema: Option<PathBuf>,
    #[arg(long, value_parser = ["lookup", "rcc", "xxcmp", "folklore"])]
    protocol: Option<String>,
    #[arg(long, value_name = "BITS")]
    precision: Option<u8>,
    #[arg(long, value_parser = ["time", "bytes", "keys"], default_value = "time")]
    optimize: String,
    #[arg(long)]
    shared_keys: bool,
    #[arg(long)]
    degree: Option<usize>,
    /// Serve a stored card
    #[arg(long, conflicts_with_all = ["protocol", "precision", "optimize", "shared_keys", "degree"])]
    card: Option<PathBuf>,
    /// Run the C example in place of the Rust one
    #[arg(long)]
    c: bool,
    /// Fail above this many million instructions to encrypt, and to decrypt
    #[arg(long, num_args = 2, value_names = ["ENCRYPT", "DECRYPT"])]
    most_instructions: Vec<u64>,
}

/// Each image's name, the words of its workspace, and the RAM that it may take in all.
const IMAGES: [(&str, usize, u64); 2] =
    [("small", workspace_words(8192), 64_000), ("large", workspace_words(16384), 112_000)];

/// As in the examples.
const ORIGIN: &str = "https://example.org";
const PART_BYTES: usize = 1 << 20;
/// What the server has when the link goes down in the second part.
const CUT_AT: usize = PART_BYTES + 12_345;

/// What the server says before each part.
fn offsets(offsets: impl IntoIterator<Item = usize>) -> Vec<u8> {
    offsets.into_iter().flat_map(|offset| (offset as u64).to_le_bytes()).collect()
}

fn main() -> Result<()> {
    let args = Args::parse();
    let example = |name: &str| pdte_tests::path("../pdte-std/examples").join(name);
    let schema =
        args.schema.map(fs::read).transpose()?.map(|bytes| Schema::from_bytes(&bytes)).transpose()?;
    let model = fs::read(args.model.unwrap_or(example("cancer.json")))?;
    let model = Model::with_schema(&model, &schema.unwrap_or_default())?;
    let mut settings = Settings::default();
    settings.protocol =
        Protocol::ALL.iter().copied().find(|protocol| Some(protocol.to_string()) == args.protocol);
    settings.precision = args.precision.map(Precision::Bits);
    settings.optimize = GOALS.iter().find(|(name, _)| *name == args.optimize).context("no such goal")?.1;
    (settings.shared_keys, settings.degree) = (args.shared_keys, args.degree);
    let stored = args.card.map(fs::read).transpose()?.map(|bytes| Card::from_bytes(&bytes)).transpose()?;
    let columns = stored.as_ref().map_or_else(|| model.columns(&settings), Into::into);
    let rows = Rows::from_bytes(&fs::read(args.rows.unwrap_or(example("cancer.csv")))?, &columns)?;
    settings.features = Some(rows.features());
    let server = match stored {
        Some(card) => Server::with_card(&model, card, &settings)?,
        None => Server::new(&model, &settings)?,
    };
    let (card, row) = (server.card().view(), &rows.values()[rows.values().len() - rows.features()..]);

    let language = if args.c { "c" } else { "rust" };
    let fitting = IMAGES.into_iter().find(|&(_, words, _)| words >= card.workspace_words());
    let (size, _, most_ram) = fitting.context("no image has the workspace")?;
    let (image, folder) =
        (pdte_tests::path(&format!("../target/board/{language}-{size}.elf")), tempfile::tempdir()?);
    let framed_card =
        [&(server.card().as_bytes().len() as u32).to_le_bytes(), server.card().as_bytes()].concat();
    let readings: Vec<_> =
        row.iter().flat_map(|&value| reading(value, card.precision()).to_le_bytes()).collect();

    // Each start has its own entropy, of which the generator's first 32 bytes are replayed below.
    let boot = |input: &[&[u8]], is_cut_short| {
        let mut entropy = [0; 32];
        rand::rng().fill_bytes(&mut entropy);
        fs::write(folder.path().join("entropy"), entropy)?;
        let input = [&framed_card[..], &input.concat()].concat();
        Boot::run(&image, folder.path(), &input, is_cut_short).map(|boot| (boot, entropy))
    };

    let key_bytes = card.key_bytes() as usize;
    let (first, secret) = boot(&[&offsets([0, PART_BYTES])], true)?;
    let (second, nonce) =
        boot(&[&offsets((CUT_AT..key_bytes).step_by(PART_BYTES).chain([key_bytes])), &readings], false)?;
    let sent = [first.sent.get(..CUT_AT).context("the board sent too little")?, &second.sent].concat();

    let client = Client::new(server.card().clone(), Secret::from_bytes(secret)).for_origin(ORIGIN);
    let (keys, mut query) = (client.keys()?, Vec::new());
    with_workspace(|workspace| {
        pdte_nostd::Client::new(&card, client.secret()).encrypt(
            row,
            &mut Replay(&nonce),
            workspace,
            &mut query,
        )
    })?;
    ensure!(
        sent == [&keys[..], &Sha256::digest(&keys), &query].concat(),
        "the board's bytes are not the host's"
    );

    let loaded = server.load_keys(&keys)?;
    let (response, has_stamps) = (server.evaluate(&loaded, &query)?, card.format().has_stamps());
    let late = if has_stamps { server.evaluate(&loaded, &client.encrypt(row)?)? } else { Vec::new() };
    let (third, _) = boot(&[&late, &response], false)?;
    ensure!(third.said("refused").count() == usize::from(has_stamps), "the board took a late reply");

    // These parts have each byte of the keys once.
    let parts = Vec::from_iter(first.figures("keys").into_iter().take(1).chain(second.figures("keys")));
    ensure!(
        parts.len() > 1 && 2 * parts[1] < 3 * parts[0],
        "after a reset the board computes its first part again"
    );
    let figure = |name: &str| match name {
        "keys" => Ok(parts.iter().sum()),
        _ => [&first, &second, &third]
            .iter()
            .flat_map(|boot| boot.figures(name))
            .max()
            .context(format!("no {name}")),
    };
    let (ram, flash) = (figure("statics")? + figure("stack")?, figure("flash")?);
    let (protocol, degree, version) = (card.protocol(), card.degree(), card.format() as u8);
    println!("{model}; {size} {language} firmware, {protocol}, degree {degree}, version {version}");
    for (step, bytes) in [
        ("card", framed_card.len() - 4),
        ("keys", keys.len()),
        ("encrypt", query.len()),
        ("decrypt", response.len()),
    ] {
        println!("  {step:8} {:8.2} million instructions {bytes:9} bytes", figure(step)? as f64 / 1e6);
    }
    println!("  RAM {ram} bytes, of which stack {}; flash {flash} bytes", figure("stack")?);
    let (found, walked) = (
        third.said("prediction").next().context("no prediction")?,
        model.predict_in_the_clear(server.card(), &settings, row)?.remove(0),
    );
    println!("  prediction {found}, after a reset");

    // The C example prints six decimals of a value.
    let close = args.c
        && found.parse().is_ok_and(|found: f64| {
            walked.values().first().is_some_and(|value| (found - value).abs() < 1e-5)
        });
    ensure!(found == walked.to_string() || close, "the clear walk gives {walked}");
    ensure!(ram <= most_ram && flash <= 96_000, "the board is over its memory budget");
    for (step, most) in ["encrypt", "decrypt"].into_iter().zip(args.most_instructions) {
        ensure!(figure(step)? <= most * 1_000_000, "{step} takes more than {most} million instructions");
    }
    Ok(())
}
