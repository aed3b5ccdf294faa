//! Running a case on BFV, through the real messages.

use pdte_nostd::backend::Backend;
use pdte_nostd::internal::card::Description;
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::model::Placement;
use pdte_nostd::internal::noise::Served;
use pdte_nostd::internal::parameters::Wiring;
use pdte_nostd::internal::planner::{Preferences, plan};
use pdte_nostd::{Client, Protocol, Workspace, workspace_words};
use pdte_std::{Card, conformance};

use crate::Case;

/// The default preferences, for one protocol.
pub fn only(protocol: Protocol) -> Preferences {
    Preferences { protocol: Some(protocol), ..Default::default() }
}

/// The planner's card for a case. A routed case gets as many more comparators as its placement takes.
pub fn card(case: &Case, preferences: Preferences) -> Card {
    let mut shape = case.shape();
    loop {
        let planned = plan(&shape, preferences).unwrap();
        let layout = Layout::new(&shape, &planned.plan).unwrap();
        match (Placement::new(&case.program, &layout), &mut shape.wiring) {
            (Err(_), Wiring::Routed(routing)) => routing.comparators = layout.capacity().unwrap() as u32 + 1,
            _ => {
                let described =
                    Description { combinations: case.combinations(), ..planned.describe(case.categorical()) };
                return Card::from_bytes(&described.to_bytes().unwrap()).unwrap();
            }
        }
    }
}

/// Lends a workspace for any card.
pub fn with_workspace<T>(step: impl FnOnce(&mut Workspace) -> T) -> T {
    step(&mut Workspace::new(&mut vec![0; 2 * workspace_words(16384)], &mut [0; 1000]))
}

/// Asserts that a case gives its totals under the planner's card, and that its noise stays under the estimate.
#[track_caller]
pub fn check(backend: &impl Backend, name: &str, case: &Case, preferences: Preferences) {
    assert!(check_card(backend, name, case, card(case, preferences)) >= 40.0, "{name}");
}

/// The same under any card. It gives the margin that the card is served with.
#[track_caller]
pub fn check_card(backend: &impl Backend, name: &str, case: &Case, card: Card) -> f64 {
    let (name, placed) =
        (format!("{name}, {}", card.view().protocol()), case.program.clone().placed(&card.view()));
    let margin_bits = Served::of(&card.view()).unwrap().flooding.margin_bits;
    let found =
        conformance::circuit(backend, &name, card, placed.unwrap(), &case.values, &case.expected).unwrap();
    println!("{name}: noise {:.1} bits, of at most {:.1}", found.noise_bits, found.most_bits);
    margin_bits
}

/// Every plaintext of a response, whether or not it makes an answer.
pub fn observed(client: &pdte_std::Client, mut response: &[u8]) -> Vec<Vec<u32>> {
    let (card, mut seen) = (client.card().view(), Vec::new());
    let (client, mut totals) = (Client::new(&card, client.secret()), vec![0; card.batch() * card.totals()]);
    let observe = |plaintext: &mut dyn Iterator<Item = u32>| seen.push(plaintext.collect());
    let outcome =
        with_workspace(|workspace| client.decrypt_observing(workspace, &mut response, &mut totals, observe));
    assert!(matches!(outcome, Ok(_) | Err(pdte_nostd::Error::NoAnswer)), "{outcome:?}");
    seen
}
