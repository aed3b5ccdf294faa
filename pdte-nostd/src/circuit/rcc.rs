//! RCC: the range-cover comparison, and RC/PE inclusion.
//!
//! A value lies in a range when its point encoding meets the range's cover at some level, and it
//! meets it at no more than one. The paper has the client send the cover. Here the client sends
//! the point and the server holds the cover, which costs the same and lets one query serve "above",
//! "below" and ranges with two ends.

use alloc::vec::Vec;

use super::folds::field_folds;
use super::join::balanced;
use super::machine::Machine;
use super::table::Table;
use crate::backend::Ring;
use crate::bfv::modulus::PLAIN;
use crate::encoding::{ConstantWeightCode, largest, one_sided_cover_vartime, uniform_cover_vartime};
use crate::layout::SlotLayout;
use crate::model::Predicate;
use crate::parameters::{Plan, Reveal};

/// The node at one level of a predicate's cover. No one-sided cover here needs the root.
fn node(predicate: Predicate, table: Table, level: usize, bits: u32) -> Option<u64> {
    let upper = |above: u64| one_sided_cover_vartime(above.checked_add(1)?, bits).ok()?.nth(level)?;
    match (predicate, table) {
        (Predicate::Within(low, high), Table::Cover(side)) => {
            uniform_cover_vartime(low, high, bits).ok()?.nth(level)?[side]
        }
        (Predicate::Above(threshold), Table::Cover(0)) => upper(threshold),
        (Predicate::Equal(code), Table::Cover(0)) => (level == 0).then_some(code),
        // Complementing every bit reverses the order.
        (Predicate::Below(threshold), Table::Cover(0)) => {
            upper(largest(bits) - threshold).map(|node| (largest(bits) >> level) - node)
        }
        _ => None,
    }
}

/// The ones of that node's codeword. Null has none.
pub fn symbols(
    predicate: Predicate,
    table: Table,
    level: usize,
    bits: u32,
    code: ConstantWeightCode,
) -> impl Iterator<Item = usize> {
    let node = node(predicate, table, level, bits);
    let word = code.word(node.unwrap_or(0), node.is_some().into());
    word.enumerate().filter_map(|(symbol, bit)| (bit == 1).then_some(symbol))
}

/// The tables to gather, each with its group.
pub fn tables(slots: &SlotLayout, reveal: Reveal) -> Vec<(usize, Table)> {
    let sides = if reveal == (Reveal::Bits { two_sided: true }) { 2 } else { 1 };
    (0..slots.query.groups)
        .flat_map(|group| (0..sides).map(move |side| (group, Table::Cover(side))))
        .collect()
}

/// h!, by which [`compare`] leaves its bits multiplied. The traversal divides by it for free.
pub fn scale(code: ConstantWeightCode) -> u32 {
    (1..=code.hamming_weight()).fold(1, |factorial, i| PLAIN.mul(factorial, i))
}

/// Arith-CW-Eq-Op, from the inner product x of two codewords: x(x - 1)…(x - h + 1), which is h! if
/// they are equal and zero otherwise. It is from Mahdavi and Kerschbaum, "Constant-weight PIR" (USENIX
/// Security 2022).
///
/// Opposite factors pair up as (x - i)(x - (h - 1 - i)) = y + i(h - 1 - i) with y = x(x - (h - 1)),
/// so it takes ⌈h/2⌉ products in ⌈log₂ h⌉ levels.
fn equal<R: Ring>(ring: &Machine<R>, plan: &Plan, weight: u32, x: &R::Ciphertext) -> R::Ciphertext {
    if weight == 1 {
        return x.clone();
    }
    // Factors that differ by a constant have the same noise.
    let multiply = |a, b, primes| {
        ring.correlated(ring.product(&ring.switch_modulus(a, primes), &ring.switch_modulus(b, primes)), 2)
    };
    let x = ring.switch_modulus(x.clone(), plan.product_primes(1));
    let x_less = |root| ring.add_constant(x.clone(), PLAIN.sub(0, root));
    let y = multiply(x.clone(), x_less(weight - 1), plan.product_primes(1));
    let pairs = (0..weight / 2).map(|i| ring.add_constant(y.clone(), i * (weight - 1 - i)));
    let middle = (weight % 2 == 1).then(|| x_less(weight / 2));
    balanced(plan, 1, pairs.chain(middle).collect(), &multiply)
}

/// h! times each test's bit, in the first strand of its comparator.
pub fn compare<R: Ring>(
    ring: &Machine<R>,
    plan: &Plan,
    slots: &SlotLayout,
    code: ConstantWeightCode,
    tables: &[R::Ciphertext],
) -> R::Ciphertext {
    let matches = ring.map(tables.len(), |table| equal(ring, plan, code.hamming_weight(), &tables[table]));
    let sum = matches.into_iter().reduce(|sum, next| ring.add(sum, &next)).expect("a comparison has a table");
    ring.fold(sum, plan.bit_primes(), &field_folds(&[slots.query.strands], ring.degree()))
}
