//! The protocol's steps over files, one command each.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use pdte_nostd::Kind;
use rand::TryRngCore;
use rand::rngs::OsRng;

use super::args::{Decrypt, Encrypt, Evaluate, Keygen, MakeCard};
use super::input;
use super::report::{note, progress, with_progress};
use super::table::Table;
use crate::files::{output, secret};
use crate::http::Origin;
use crate::words::count;
use crate::{Awaited, Card, Client, Columns, MESSAGE_LIMIT, Model, Prediction, Secret, Server, Settings};

/// Plans a card with no rows at hand.
pub fn plan(model: &Model, settings: &Settings) -> Result<Card> {
    let card = model.card(settings)?;
    if model.integer_bits().is_some() && settings.precision.is_none() {
        note(format_args!(
            "features are {}, going by the thresholds. --precision sets another width",
            card.view().precision()
        ));
    }
    Ok(card)
}

pub fn card(args: &MakeCard) -> Result<()> {
    output::check(&args.output, &Vec::from_iter(args.model.paths()))?;
    let mut settings = args.card.apply(with_progress());
    let card = plan(&input::model(&args.model, &mut settings, None)?, &settings)?;
    note_large_messages(&card);
    output::bytes(&args.output, card.as_bytes())
}

/// Tells a model's owner if clients will refuse the card.
pub fn note_large_messages(card: &Card) {
    if let Err(error) = card.view().check_sizes(1, MESSAGE_LIMIT) {
        note(format_args!("clients will need --max-message: {error}"));
    }
}

/// The client of a card, with its key for one origin or for any.
pub fn client(card: Card, secret: &Secret, origin: Option<Origin>) -> Client {
    let secret = origin.map_or_else(|| secret.clone(), |origin| origin.bind(secret, &card));
    Client::new(card, secret)
}

pub fn keygen(args: &Keygen) -> Result<()> {
    output::check(&args.keys, &[&args.card, &args.secret])?;
    output::check_apart(&args.secret, &[&args.card])?;
    let card = input::card(&args.card)?;
    let keys =
        |secret| client(card, secret, args.binding.origin()).with_message_limit(args.limit.bytes()).keys();
    if args.reuse {
        return output::bytes(&args.keys, &keys(&input::secret(&args.secret)?)?);
    }
    let name = args.secret.display();
    ensure!(
        args.force || !args.secret.exists(),
        "{name}: this file exists. --reuse makes the keys of that secret, and --force replaces it"
    );
    let secret = Secret::generate(&mut OsRng.unwrap_err());
    // Keys that cannot be written leave the old secret in place.
    output::write(&args.keys, |file| {
        file.write(&keys(&secret)?)?;
        secret::write(&args.secret, &secret, args.force).with_context(|| name.to_string())
    })
}

pub fn encrypt(args: &Encrypt) -> Result<()> {
    output::check(&args.output, &[&args.card, &args.rows.path, &args.secret])?;
    output::remove_earlier(&args.output, Kind::Query)?;
    let client = client(input::card(&args.card)?, &input::secret(&args.secret)?, args.binding.origin())
        .with_message_limit(args.limit.bytes());
    let batch = client.batch()?;
    let rows = input::rows(&args.rows.path, &args.rows.options, Columns::from(client.card()))?;
    let bar = progress(rows.count(), "rows");
    output::write(&args.output, |file| {
        for query in client.encrypt_run(rows.values())? {
            file.write(&query?)?;
            bar.inc(batch as u64);
        }
        Ok(())
    })
}

pub fn evaluate(args: &Evaluate) -> Result<()> {
    let inputs = args.model.paths().chain([&*args.query, &args.card, &args.keys]);
    output::check(&args.output, &Vec::from_iter(inputs))?;
    output::remove_earlier(&args.output, Kind::Response)?;
    let mut settings = args.engine.settings();
    settings.all_trees = args.all_trees;
    let card = input::card(&args.card)?;
    let server = Server::with_card(&input::model(&args.model, &mut settings, Some(&card))?, card, &settings)?;
    let keys = input::parse(&args.keys, |bytes| server.load_keys(bytes))?;
    output::write(&args.output, |file| {
        input::messages(&args.query, server.card(), Kind::Query)?.try_for_each(|query| {
            file.write(&server.evaluate(&keys, &query?).with_context(|| input::name(&args.query))?)
        })
    })
}

pub fn decrypt(args: &Decrypt) -> Result<()> {
    let client = client(input::card(&args.card)?, &input::secret(&args.secret)?, args.binding.origin());
    let mut table = Table::new(client.card(), args.proba, &args.printing)?;
    table.print(&match &args.query {
        Some(queries) => answers_to(&client, queries, &args.response)?,
        None => answers_in_run(&client, &args.response)?,
    })
}

fn answers_in_run(client: &Client, responses: &Path) -> Result<Vec<Prediction>> {
    let (mut awaited, mut predictions, name) = (Awaited::default(), Vec::new(), || input::name(responses));
    for response in input::messages(responses, client.card(), Kind::Response)? {
        predictions.extend(client.decrypt_next(&mut awaited, &response?).with_context(name)?);
    }
    awaited.finish().with_context(name).map(|()| predictions)
}

fn answers_to(client: &Client, queries: &Path, responses: &Path) -> Result<Vec<Prediction>> {
    let (card, name, asked) = (client.card(), input::name(responses), input::name(queries));
    if !card.view().format().has_stamps() {
        note(
            "the card is of a format whose responses do not name their queries, so only their rows are counted",
        );
    }
    let (mut responses, mut predictions) = (input::messages(responses, card, Kind::Response)?, Vec::new());
    for (before, query) in input::messages(queries, card, Kind::Query)?.enumerate() {
        let (query, Some(response)) = (query?, responses.next()) else {
            bail!("{name}: responses are missing: it has {}, and {asked} goes on", count(before, "response"));
        };
        let place = || format!("{name}, against query {} of {asked}", before + 1);
        predictions.extend(client.decrypt_for(&query, &response?).with_context(place)?);
    }
    ensure!(
        responses.next().transpose()?.is_none(),
        "{name}: it has more responses than {asked} has queries"
    );
    Ok(predictions)
}
