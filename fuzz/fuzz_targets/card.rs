//! Any card, read as each format version, and then what a client and a server would do with one that parses.
#![no_main]

use pdte_nostd::internal::client::Tally;
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::noise::{Flooding, Guarantee, Jobs, Served};
use pdte_nostd::internal::wire::SeededForm;
use pdte_nostd::{Card, Precision, Secret, Value};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    drop((Card::parse(bytes), Secret::from_message(bytes)));
    let mut bytes = bytes.to_vec();
    pdte_fuzz::measure_record(&mut bytes);
    for version in [1, 2, 3] {
        bytes.iter_mut().skip(4).take(1).for_each(|byte| *byte = version);
        pdte_fuzz::reseal(&mut bytes);
        drop(Secret::from_message(&bytes));
        if let Ok(card) = Card::parse(&bytes) {
            // A card has one encoding. Only the latest version is written.
            assert!(version < 3 || card.description().to_bytes().unwrap() == bytes);
            exercise(&card, &bytes);
        }
    }
});

fn exercise(card: &Card, bytes: &[u8]) {
    assert!(card.modulus_bits() <= if card.degree() == 8192 { 214 } else { 430 });
    assert!(card.key_bytes() > 0 && card.query_bytes(usize::MAX) > 0 && card.response_bytes(1) > 0);

    let words = bytes.chunks(8).map(|chunk| chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
    for totals in [vec![0; card.totals()], words.cycle().take(card.totals()).collect()] {
        if let Ok(prediction) = card.prediction(&totals) {
            drop((
                prediction.to_string(),
                prediction.probability(1),
                prediction.value(0),
                card.categories(0).count(),
            ));
        }
    }

    // The client's indices all come from the layout. Its first and last ciphertexts have the extremes.
    let (shape, plan) = (&card.description().shape, &card.description().plan);
    let (layout, rows) = (
        Layout::new(shape, plan).unwrap(),
        card.batch().min(1 + 20_000 / card.features().max(card.totals())),
    );
    let value =
        if matches!(card.precision(), Precision::Bits(_)) { Value::from(1u64) } else { Value::MISSING };
    let values = vec![value; rows * card.features()];
    let (mut plaintext, mut flags) = (vec![0; card.degree()], vec![0; card.degree() / 16]);
    let mut totals = vec![0; rows * card.totals()];
    let mut tally = Tally::new(shape, &mut totals);
    for last in [0, 1] {
        if !matches!(plan.operator, pdte_nostd::internal::parameters::Operator::Rcc { .. })
            || card.features() * rows < 50
        {
            let ciphertext = last * (layout.query_ciphertexts(rows) - 1);
            plaintext = layout.plaintext(
                ciphertext,
                (card.description().categorical, card.description().combinations),
                &values,
            );
            let form = SeededForm::of_query(&layout, plan, ciphertext);
            assert_eq!(form.powers().filter(|&power| power < card.degree()).count(), form.coefficients());
        }
        let opened = &plaintext[..layout.response_degree()];
        layout.for_each_output(last * (layout.response_ciphertexts(rows) - 1), rows, |output| {
            tally.add(output, opened[output.index], &mut flags)
        });
    }
    check_guarantee(card);
}

/// The margin that a card shows comes from one job of each kind. No other job may have less, or need another key.
fn check_guarantee(card: &Card) {
    let Some(guarantee) = Guarantee::of(card) else { return };
    let shape = card.description().shape;
    let is_small =
        u64::from(shape.trees) * u64::from(shape.width) <= 256 && card.query_bytes(card.batch()) < 1 << 22;
    if is_small && let Ok(Served { layout, plan, .. }) = Served::of(card) {
        let keys = &card.description().keys;
        let each = Flooding::of(&layout, &plan, keys, Jobs::Each);
        assert!(each.margin_bits >= guarantee.margin_bits - 1e-9);
        assert!(each.keys.iter().all(|key| keys.contains(key)));
    }
}
