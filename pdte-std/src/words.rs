//! A card in words: what it reveals, and what it costs.

use std::fmt;

use pdte_nostd::internal::card::Decoding;
use pdte_nostd::internal::parameters::{Operator, Reveal, Routing};
use pdte_nostd::internal::planner::Flooding;
use pdte_nostd::{Card, MESSAGE_LIMIT, Unlisted};

impl fmt::Display for crate::Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&lines(&self.view()).join("\n"))
    }
}

pub fn size(bytes: u64) -> String {
    match bytes {
        ..1_000 => format!("{bytes} bytes"),
        1_000..1_000_000 => format!("{:.0} KB", bytes as f64 / 1e3),
        _ => format!("{:.1} MB", bytes as f64 / 1e6),
    }
}

pub fn count(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// Figures are rounded to the cautious side.
fn flooding(card: &Card) -> String {
    let Some(Flooding { margin_bits, distance_bits }) = Flooding::of(card) else {
        return "too little to hide the model, so no server accepts this card".into();
    };
    let [margin, distance] = [margin_bits, distance_bits].map(|bits| (bits * 10.0).floor() / 10.0);
    format!(
        "by at least {margin:.1} bits, for a statistical distance of at most 2^-{distance:.1} over a whole response"
    )
}

fn lines(card: &Card) -> Vec<String> {
    let description = card.description();
    let (trees, width) = (description.shape.trees as usize, description.shape.width as usize);
    let list = |names: Vec<&str>| names.join(", ");
    let name =
        |feature: usize| card.feature_names().nth(feature).map_or(format!("feature {feature}"), String::from);
    let mut lines = vec![
        format!("Card {}, in format version {}.", card.id(), card.format()),
        String::new(),
        "It reveals this of the model, and nothing else:".into(),
    ];
    let mut fact = |text: String| lines.push(format!("  - {text}"));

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
        match card.unlisted(feature) {
            Unlisted::Missing => {}
            Unlisted::Other if card.is_hashed(feature) => {
                fact(format!("The text of {} may be missing.", name(feature)))
            }
            Unlisted::Other if card.categories(feature).next().is_none() => {
                fact(format!("It ignores {}.", name(feature)))
            }
            Unlisted::Other => fact(format!("It takes any other value of {} too.", name(feature))),
            Unlisted::RefusedWithMissing => {
                fact(format!("It takes no other value of {}, nor a missing one.", name(feature)))
            }
            _ => fact(format!("It takes no other value of {}.", name(feature))),
        }
        if let Some(codes) = description.categorical.categories(feature, card.precision()) {
            fact(format!("The values of {} are categories, with codes under {codes}.", name(feature)));
        }
    }
    fact(match description.shape.reveal {
        Reveal::Totals { .. } if description.shape.routing.is_some() => {
            format!("Its trees make at most {}, with at most {width} leaves in each.", count(trees, "piece"))
        }
        Reveal::Totals { .. } => {
            format!("It has at most {}, with at most {width} leaves in each.", count(trees, "tree"))
        }
        Reveal::Bits { two_sided: false } => format!("It has {}.", count(trees, "threshold")),
        Reveal::Bits { two_sided: true } => format!("It has at most {}.", count(width, "range")),
    });
    if let Some(Routing { groves, cells, .. }) = description.shape.routing {
        fact(format!("No path in a tree has more than {}.", count(width - 1, "split")));
        let within =
            if groves > 1 { format!(" in any of {groves} equal runs of pieces") } else { String::new() };
        fact(format!(
            "The busiest feature takes at most {cells} comparisons{within}. The card does not say which it is."
        ));
    }
    if description.presentation.assumes_doubles {
        fact("It scales some features, as doubles.".into());
    }
    if card.labels().next().is_some() {
        fact(format!("Its labels: {}.", list(card.labels().collect())));
    }
    if let (Reveal::Totals { chunks, .. }, true) =
        (description.shape.reveal, card.has_probabilities() || card.labels().next().is_none())
    {
        fact(match (description.decoding, description.magnitude()) {
            (Decoding::Scores { link, .. }, Some(magnitude)) => {
                format!("Its scores lie within 2^{magnitude} of zero, and its link is {link:?}.")
            }
            _ => format!("Its leaves are integers of at most {} bits.", 16 * chunks),
        });
    }
    let answer = match (description.shape.reveal, card.labels().next()) {
        (Reveal::Bits { .. }, _) => "the result bits",
        _ if card.is_multi_label() => "whether it has each label, and how probably",
        _ if card.has_probabilities() => "the label and each class's probability",
        (_, Some(_)) => "the label alone",
        (_, None) => "the predicted value",
    };
    let parameter = match description.plan.operator {
        Operator::Lookup { digit_bits } | Operator::Xxcmp { digit_bits } => {
            format!(" with {digit_bits}-bit digits")
        }
        Operator::Rcc { hamming_weight } => format!(" with Hamming weight {hamming_weight}"),
        Operator::Folklore => String::new(),
    };
    let (rows, workspace) = (card.batch(), size(4 * card.workspace_words() as u64));
    lines.extend([
        format!("For each row the client learns {answer}."),
        String::new(),
        format!(
            "Protocol  {}{parameter}, at degree {} with a {}-bit modulus",
            card.protocol(),
            card.degree(),
            card.modulus_bits()
        ),
        format!("Keys      {}, sent once", size(card.key_bytes())),
        format!(
            "Query     {} for {}, the most that one holds",
            size(card.query_bytes(rows)),
            count(rows, "row")
        ),
        format!("Response  {}", size(card.response_bytes(rows))),
        format!("Client    {workspace} of workspace"),
        format!("Flooding  {}", flooding(card)),
    ]);
    if description.shape.has_bare_bits {
        lines.push(
            "Its bits are not blinded, as in all of version 1: a crafted query can read the model.".into(),
        );
    }
    if let Err(error) = card.check_sizes(1, MESSAGE_LIMIT) {
        lines.push(format!("Clients need --max-message: {error}."));
    }
    // Names come from the server, and must not steer the terminal.
    lines.iter().map(|line| line.replace(char::is_control, "?")).collect()
}
