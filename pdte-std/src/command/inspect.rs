//! `pdte inspect`: a model or a message, in words.

use std::io::{self, Write};

use anyhow::Result;
use pdte_nostd::internal::parameters::SharedKeys;
use pdte_nostd::{Error, Header, Kind};
use pdte_rows::words::escaped;

use super::args::Inspect;
use super::input;
use crate::words::{count, size};
use crate::{Card, Model, Secret, Settings};

pub fn run(args: &Inspect) -> Result<()> {
    let schema = input::schema(&args.model)?;
    let lines = input::parse(&args.file, |bytes| -> Result<_> {
        Ok(match Kind::of(bytes) {
            Ok(Kind::Card) => vec![Card::from_bytes(bytes)?.to_string()],
            Ok(Kind::Secret) => {
                Secret::from_message(bytes)?;
                vec![
                    "A client's secret. It opens every query and response made with it: keep it private."
                        .into(),
                ]
            }
            Ok(kind) => message(Header::parse(bytes, kind)?, bytes.len()),
            Err(error) if error != Error::Magic && !bytes.is_empty() => return Err(error.into()),
            Err(_) => model(&Model::with_encoding(bytes, &schema, args.model.model_encoding)?),
        })
    })?;
    Ok(writeln!(io::stdout(), "{}", lines.join("\n"))?)
}

fn model(model: &Model) -> Vec<String> {
    let notes =
        model.notes(&Settings::default()).into_iter().map(|note| format!("Note: {}.", escaped(&note)));
    [format!("{model}.")]
        .into_iter()
        .chain(notes)
        .chain(["`pdte card` makes what its clients may know.".into()])
        .collect()
}

fn message(header: Header, bytes: usize) -> Vec<String> {
    let (size, rows) = (size(bytes as u64), count(header.rows as usize, "row"));
    vec![
        match header.kind {
            Kind::Keys => {
                format!("A client's public keys, {size}. They let a server compute, and open nothing.")
            }
            kind => format!("An encrypted {kind} file of {size}, whose first message holds {rows}."),
        },
        match SharedKeys::ALL.iter().find(|set| set.id() == header.card) {
            Some(set) => {
                format!("It is for the cards that share set {}, and key {}.", set.number, header.key)
            }
            None => format!("It is for card {} and key {}.", header.card, header.key),
        },
        "Only its header was read: checking the rest takes the card.".into(),
    ]
}
