//! A polynomial modulo one prime, in memory that is used again and again.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};

use super::vector::LINE;

/// One cache line, and one vector of the widest kind.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Line(pub [u32; LINE]);

/// Buffers this large come from the allocator as fresh pages, whose faults cost as much as a
/// transform. Each thread keeps a few that are still in its cache, and more wait in common.
const OWN: usize = 32;
const COMMON: usize = 4096;

thread_local!(static SPARE: RefCell<Vec<Vec<Line>>> = const { RefCell::new(Vec::new()) });
static COMMON_SPARE: Mutex<Vec<Vec<Line>>> = Mutex::new(Vec::new());

/// Both halves of a ciphertext, modulo one prime.
pub type Pair<'a> = [&'a [u32]; 2];

/// N residues, aligned for vectors.
pub struct Limb(Vec<Line>);

impl Limb {
    /// A limb with any contents, for the caller to overwrite.
    pub fn scratch(degree: usize) -> Self {
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop()).ok().flatten();
        let spare = spare.or_else(|| COMMON_SPARE.lock().ok()?.pop());
        Self(
            spare
                .filter(|lines| lines.len() == degree / LINE)
                .unwrap_or_else(|| vec![Line::zeroed(); degree / LINE]),
        )
    }

    pub fn from_slice(values: &[u32]) -> Self {
        let mut limb = Self::scratch(values.len());
        limb.copy_from_slice(values);
        limb
    }

    pub fn from_fn(degree: usize, mut entry: impl FnMut(usize) -> u32) -> Self {
        let mut limb = Self::scratch(degree);
        limb.iter_mut().enumerate().for_each(|(index, to)| *to = entry(index));
        limb
    }

    /// The limb whose entry i is `values[order[i]]`.
    pub fn gather(values: &[u32], order: &[u16]) -> Self {
        let mut limb = Self::scratch(order.len());
        // The mask changes nothing, but spares a bounds check for each entry.
        let mask = values.len().checked_sub(1).expect("a degree is not zero");
        let values = &values[..=mask];
        limb.iter_mut().zip(order).for_each(|(to, &from)| *to = values[usize::from(from) & mask]);
        limb
    }
}

impl Clone for Limb {
    fn clone(&self) -> Self {
        Self::from_slice(self)
    }
}

impl Drop for Limb {
    fn drop(&mut self) {
        let lines = std::mem::take(&mut self.0);
        let oldest = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            spare.push(lines);
            (spare.len() > OWN).then(|| spare.remove(0))
        });
        if let Ok(Some(lines)) = oldest
            && let Ok(mut common) = COMMON_SPARE.lock()
            && common.len() < COMMON
        {
            common.push(lines);
        }
    }
}

impl Deref for Limb {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Limb {
    fn deref_mut(&mut self) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
