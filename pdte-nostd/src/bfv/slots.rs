//! Slots: a plaintext's values, ordered so that automorphisms rotate them.
//!
//! There are two halves of N/2. Slot j of the first is the value at ψ^(3^j), and slot j of the
//! second is the value at ψ^(-3^j).

use super::ntt;

/// For each slot in order, its entry in the transformed plaintext.
pub fn entries(degree: usize) -> impl Iterator<Item = usize> {
    [1, 2 * degree - 1].into_iter().flat_map(move |first| {
        core::iter::successors(Some(first), move |exponent| Some((exponent * 3) & (2 * degree - 1)))
            .take(degree / 2)
            .map(move |exponent| ntt::index_of(exponent, degree))
    })
}

/// One slot's entry.
pub fn entry(slot: usize, degree: usize) -> usize {
    let (half, place) = (slot >= degree / 2, slot & (degree / 2 - 1));
    let exponent = 3usize.wrapping_pow(place as u32);
    ntt::index_of(if half { exponent.wrapping_neg() } else { exponent }, degree)
}

/// The Galois element that moves slot j + `step` to slot j, cyclically within each half.
pub fn rotation(step: usize, degree: usize) -> u32 {
    3u32.wrapping_pow((step % (degree / 2)) as u32) % (2 * degree as u32)
}

/// The Galois element that exchanges the halves.
pub fn swap(degree: usize) -> u32 {
    2 * degree as u32 - 1
}
