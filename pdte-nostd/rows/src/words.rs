//! What a card reveals, in words, for the command and for a page alike.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use pdte_nostd::internal::card::{Decoding, Instruction};
use pdte_nostd::internal::parameters::{Reveal, Routing};
use pdte_nostd::{Card, Unlisted};

/// All that a card reveals of its model, a sentence for each fact. The names in them are the server's.
pub fn revealed(card: &Card) -> Vec<String> {
    let description = card.description();
    let (trees, width) = (description.shape.trees as usize, description.shape.width as usize);
    let list = |names: Vec<&str>| names.join(", ");
    let name =
        |feature: usize| card.feature_names().nth(feature).map_or(format!("feature {feature}"), String::from);
    let mut facts = Vec::new();
    let mut fact = |text: String| facts.push(text);

    fact(format!("A row is {}, as {}.", count(card.features(), "feature"), card.precision()));
    if card.feature_names().next().is_some() {
        fact(format!("Their names: {}.", list(card.feature_names().collect())));
    }
    for feature in (0..card.features()).filter(|&feature| card.categories(feature).next().is_some()) {
        fact(format!("The categories of {}: {}.", name(feature), list(card.categories(feature).collect())));
    }
    for feature in 0..card.features() {
        if card.is_hashed(feature) {
            fact(format!("The values of {} are any text, by its hash.", name(feature)));
        }
        if let Some(unit) = card.date_unit(feature) {
            fact(format!("The values of {} are dates, in {} since 1970.", name(feature), unit.name()));
        }
        match card.unlisted(feature) {
            Unlisted::Missing => {}
            Unlisted::Other if card.is_hashed(feature) => {
                fact(format!("The text of {} may be missing.", name(feature)))
            }
            Unlisted::Other if card.categories(feature).next().is_none() => {
                fact(format!("It ignores {}.", name(feature)))
            }
            Unlisted::Other => fact(format!("It takes any other value of {} too.", name(feature))),
            Unlisted::Hashed => {
                fact(format!("It takes any other value of {} too, by its hash.", name(feature)))
            }
            Unlisted::RefusedWithMissing => {
                fact(format!("It takes no other value of {}, nor a missing one.", name(feature)))
            }
            _ => fact(format!("It takes no other value of {}.", name(feature))),
        }
        if let Some(codes) = description.categorical.categories(feature, card.precision()) {
            fact(format!("The values of {} are categories, with codes under {codes}.", name(feature)));
        }
    }
    let combined = |combination| {
        let mut members = Vec::from_iter(description.combinations.members(combination).map(name));
        members.dedup();
        members.join(" with ")
    };
    if description.combinations.count() > 0 {
        let all = Vec::from_iter((0..description.combinations.count()).map(combined)).join("; ");
        fact(format!(
            "Its trees split on these features together, though the card has none of their values: {all}."
        ));
    }
    fact(match description.shape.reveal {
        Reveal::Totals { .. } if description.shape.wiring.is_routed() => {
            format!("Its trees make at most {}, with at most {width} leaves in each.", count(trees, "piece"))
        }
        Reveal::Totals { .. } => {
            format!("It has at most {}, with at most {width} leaves in each.", count(trees, "tree"))
        }
        Reveal::Bits { two_sided: false } => format!("It has {}.", count(trees, "threshold")),
        Reveal::Bits { two_sided: true } => format!("It has at most {}.", count(width, "range")),
    });
    if let Some(Routing { groves, comparators, .. }) = description.shape.wiring.routed() {
        fact(format!("No path in a tree has more than {}.", count(width - 1, "split")));
        let within =
            if groves > 1 { format!(" in any of {groves} equal runs of pieces") } else { String::new() };
        fact(format!(
            "The busiest feature takes at most {comparators} comparisons{within}. The card does not say which it is."
        ));
    }
    if description.presentation.is_some_and(|presentation| presentation.scales_at_precision) {
        fact(format!("It scales some features, as {}.", card.precision()));
    }
    if description.presentation.is_some_and(|presentation| presentation.rounds_integers) {
        fact("One of its members rounds integers to f32, as LightGBM does.".into());
    }
    if card.labels().next().is_some() {
        fact(format!("Its labels: {}.", list(card.labels().collect())));
    }
    if let (Reveal::Totals { chunks, .. }, true) =
        (description.shape.reveal, card.has_probabilities() || card.labels().next().is_none())
    {
        fact(match (description.decoding, description.magnitude()) {
            (Decoding::Scores { link, exponent }, Some(magnitude)) => {
                let then =
                    if description.chain.is_empty() { format!("its link is {link:?}") } else { chain(card) };
                format!("Its scores lie within 2^{magnitude} of zero, in steps of 2^{exponent}, and {then}.")
            }
            _ => format!("Its leaves are integers of at most {} bits.", 16 * chunks),
        });
    }
    facts
}

fn chain(card: &Card) -> String {
    let (chain, classes) = (card.description().chain, card.labels().count());
    let mut text =
        format!("a chain of {} follows, with all its numbers", count(chain.instructions().count(), "link"));
    let points: usize = chain.instructions().filter_map(Instruction::knots).map(Iterator::count).sum();
    if points > 0 {
        text += &format!(
            ". Those include curves through {}, which may be scores or targets of training rows",
            count(points, "point")
        );
    }
    if classes > 0 && chain.outputs() > classes {
        text += ". It shows the cut-off between the labels";
    }
    text
}

/// What the client learns for each row.
pub fn learned(card: &Card) -> &'static str {
    match (card.description().shape.reveal, card.labels().next()) {
        (Reveal::Bits { .. }, _) => "the result bits",
        _ if card.is_multi_label() => "whether it has each label, and how probably",
        _ if card.totals() > 1 && !card.description().chain.is_empty() => {
            "the answer, and each of the totals that the chain makes it from: those of the model's members or classes"
        }
        _ if !card.description().chain.is_empty() => "the answer, and the score that the chain makes it from",
        _ if card.has_probabilities() => "the label and each class's probability",
        (_, Some(_)) => "the label alone",
        (_, None) => "the predicted value",
    }
}

/// A count with its noun.
pub fn count(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// The first few of some things, for a message.
pub fn listed(things: impl IntoIterator<Item = String>) -> String {
    let mut things = things.into_iter();
    let first = Vec::from_iter(things.by_ref().take(5)).join(", ");
    match things.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// Another party's text with escapes for whatever would steer a terminal, or turn the line around.
pub fn escaped(text: &str) -> String {
    let mut safe = String::new();
    for letter in text.chars() {
        match letter {
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => safe.extend(letter.escape_default()),
            _ if letter.is_control() => safe.extend(letter.escape_default()),
            _ => safe.push(letter),
        }
    }
    safe
}
