//! The `lookup` comparison, and Folklore.
//!
//! A digit comes one-hot, so any table over it is a sum of its symbols, which the gather computes.
//! Two tables a digit, "decided" and "equal", are then [joined](super::join).
//!
//! A set of categories goes through the same circuit. Its "decided" tables sum the members'
//! indicators, and its "equal" tables read the symbol that is always 1, so the join adds them all up.
//!
//! Folklore is the case of one-bit digits. The tables are then the paper's θ_gt and θ_eq, and the
//! join factors its sum Σᵢ θ_gt\[i\]·∏_{j>i} θ_eq\[j\]. (Its listing starts the product at j = i,
//! which cancels every term.)

use alloc::vec::Vec;

use super::join::{Verdict, join};
use super::machine::Machine;
use super::table::Table;
use crate::backend::{Encoding, Ring};
use crate::encoding::digit;
use crate::layout::SlotLayout;
use crate::model::Predicate;
use crate::parameters::Plan;

/// The symbols of one digit at which a table is 1.
pub fn symbols(
    predicate: Predicate,
    table: Table,
    part: usize,
    digit_bits: u32,
) -> impl Iterator<Item = usize> {
    let (digit, last) =
        (|threshold| digit(threshold, part as u32, digit_bits) as usize, (1 << digit_bits) - 1);
    let symbols = match (predicate, table) {
        (Predicate::Above(threshold), Table::Decided) => digit(threshold) + 1..last + 1,
        (Predicate::Below(threshold), Table::Decided) => 0..digit(threshold),
        // Only the last digit decides an equality.
        (Predicate::Equal(_), Table::Decided) if part > 0 => 0..0,
        (Predicate::Above(code) | Predicate::Below(code) | Predicate::Equal(code), _) => {
            digit(code)..digit(code) + 1
        }
        (Predicate::Among(_), Table::Decided) => 0..last,
        (Predicate::Among(_), _) => last..last + 1,
        (Predicate::Within(..), _) => unreachable!("a layout has ranges with two ends only under RCC"),
    };
    symbols.filter(move |symbol| match (predicate, table) {
        (Predicate::Among(set), Table::Decided) => set.contains(part * last + symbol),
        _ => true,
    })
}

/// The tables to gather, each with its group, in the order in which [`compare`] takes them.
pub fn tables(slots: &SlotLayout) -> Vec<(usize, Table)> {
    let mut tables = Vec::new();
    for group in 0..slots.query.groups {
        tables.push((group, Table::Decided));
        tables.extend(needs_equal(slots, group).then_some((group, Table::Equal)));
    }
    tables.extend(slots.spreads().then_some((0, Table::Leading)));
    tables
}

fn needs_equal(slots: &SlotLayout, group: usize) -> bool {
    group + 1 < slots.query.groups || slots.query.strands.size() > 1 + usize::from(slots.spreads())
}

/// Each test's bit, in the first strand of its comparator. For a traversal that spreads, the other strands
/// are zero. Depth: log₂ of the digits.
pub fn compare<R: Ring>(
    ring: &Machine<R>,
    plan: &Plan,
    slots: &SlotLayout,
    mut tables: Vec<R::Ciphertext>,
) -> R::Ciphertext {
    let mut leading = if slots.spreads() { tables.pop() } else { None };
    let mut tables = tables.into_iter();
    let digits = (0..slots.query.groups).filter_map(|group| {
        Some(Verdict {
            decided: tables.next()?,
            equal: needs_equal(slots, group).then(|| tables.next()).flatten(),
        })
    });
    let mut run = join(ring, plan, digits.collect());

    let (levels_before, levels) =
        (slots.query.groups.next_power_of_two().ilog2(), slots.query.strands.size().ilog2());
    for level in 1..=levels {
        let primes = plan.product_primes((levels_before + level) as usize);
        let below = |high: &R::Ciphertext| ring.rotate(high, slots.query.strands.step() << (level - 1));
        run = run.switch_modulus(ring, primes);
        leading = leading.map(|leading| ring.switch_modulus(leading, primes));
        let low_equal = run.equal.as_ref().filter(|_| level < levels).map(below);
        let mut low = Verdict { decided: below(&run.decided), equal: low_equal };

        // `leading` is the run's equality in the first strand, and zero in the others. Ending on it
        // clears those strands without a further level.
        if let (Some(first), Some(low_equal)) = (&mut leading, &low.equal) {
            *first = ring.product(first, low_equal);
            low.equal.take_if(|_| level + 1 == levels);
        } else if let Some(first) = leading.take() {
            run = Verdict { decided: first_strand(ring, slots, &run.decided), equal: Some(first) };
        }
        run = run.then(ring, &low);
    }
    run.decided
}

fn first_strand<R: Ring>(ring: &Machine<R>, slots: &SlotLayout, a: &R::Ciphertext) -> R::Ciphertext {
    ring.times_plaintext(a, Encoding::Slots, |mask| {
        mask.iter_mut()
            .enumerate()
            .for_each(|(slot, bit)| *bit = u32::from(slots.query.strands.of(slot) == 0));
    })
}
