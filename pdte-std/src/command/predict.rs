//! `pdte predict`: both sides in one process, through the real messages.

use anyhow::Result;

use super::args::Predict;
use super::input;
use super::report::progress;
use super::table::Table;
use crate::{Card, Client, Error, Format, Model, Protocol, Rows, Server, Settings};

/// More rows than this in a query would save little time, and take more memory.
pub const MOST_BATCH: usize = 1024;

/// The rows whose answers `--clear` holds at once.
const CLEAR_ROWS: usize = 1 << 16;

pub fn run(args: &Predict) -> Result<()> {
    let mut settings = args.model.apply(args.engine.settings());
    let model = input::model(&args.inputs.model, &mut settings, None)?.unpublished();
    let rows = input::rows_for(&model, &args.inputs.rows, &mut settings)?;
    if args.clear {
        let card = quick_card(&model, &settings, Format::V1)?;
        let mut table = Table::new(&card, settings.probabilities, &args.printing)?;
        let mut chunks = rows.values().chunks(rows.features() * CLEAR_ROWS);
        return chunks
            .try_for_each(|values| table.print(&model.predict_in_the_clear(&card, &settings, values)?));
    }
    settings.batch = rows.count().min(MOST_BATCH);
    let server = Server::new(&model, &settings)?;
    answer(&server, &rows, Table::new(server.card(), settings.probabilities, &args.printing)?)
}

/// A card for a walk in the clear. Any decodes alike, and Folklore's is the quickest to plan, above all
/// in version 1, where the model fits it.
pub fn quick_card(model: &Model, settings: &Settings, format: Format) -> Result<Card, Error> {
    let quick =
        Settings { protocol: Some(Protocol::Folklore), hamming_weight: None, format, ..settings.clone() };
    model.card(&quick).or_else(|_| model.card(settings))
}

/// A new client of a server in this process. The card is the user's own, so no limit guards against it.
pub fn own_client(server: &Server) -> Client {
    Client::generate(server.card().clone()).with_message_limit(u64::MAX)
}

/// Plays a new client against a server, and prints the answers as they come.
pub fn answer(server: &Server, rows: &Rows, mut table: Table) -> Result<()> {
    let (client, bar) = (own_client(server), progress(rows.count(), "rows"));
    let keys = server.load_keys(&client.keys()?)?;
    for values in rows.values().chunks(rows.features() * server.card().sharing()) {
        let predictions = client.decrypt(&server.evaluate(&keys, &client.encrypt(values)?)?)?;
        bar.suspend(|| table.print(&predictions))?;
        bar.inc(predictions.len() as u64);
    }
    Ok(())
}
