//! The planner's choices, as a card records them.

use core::fmt;

use serde::{Deserialize, Serialize};

use crate::bfv::{PLAIN_MODULUS, PRIME_BITS};

/// A way to compare encrypted features with the server's thresholds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// One-hot digits, looked up in plaintext tables.
    Lookup,
    /// The paper's range-cover comparison over constant-weight codes.
    Rcc,
    /// The paper's extended XCMP, on coefficients.
    Xxcmp,
    /// Bit by bit, the paper's baseline.
    Folklore,
}

impl Protocol {
    /// Every protocol.
    pub const ALL: &[Self] = &[Self::Lookup, Self::Rcc, Self::Xxcmp, Self::Folklore];
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Lookup => "lookup",
            Self::Rcc => "rcc",
            Self::Xxcmp => "xxcmp",
            Self::Folklore => "folklore",
        })
    }
}

/// A [`Protocol`] with its parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the variants are those of Protocol")]
pub enum Operator {
    Lookup { digit_bits: u8 },
    Rcc { hamming_weight: u8 },
    Xxcmp { digit_bits: u8 },
    Folklore,
}

impl Operator {
    /// The protocol alone.
    pub fn protocol(self) -> Protocol {
        match self {
            Self::Lookup { .. } => Protocol::Lookup,
            Self::Rcc { .. } => Protocol::Rcc,
            Self::Xxcmp { .. } => Protocol::Xxcmp,
            Self::Folklore => Protocol::Folklore,
        }
    }
}

/// What the two halves of the slots hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Halves {
    /// The same comparisons. The halves share out the query and the response.
    Mirrored,
    /// Different trees.
    Trees,
    /// Different rows.
    Rows,
}

/// The free choices of a slot layout, which `layout/slots` draws. Sizes are base-2 logarithms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Packing {
    pub halves: Halves,
    pub rows: u8,
    pub lanes: u8,
    pub window: u8,
    pub gather_babies: u8,
    pub split: u8,
    pub sum_babies: u8,
    pub spread: bool,
}

/// The further choices of a routed layout, as base-2 logarithms too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CellPacking {
    pub bays: u8,
    pub routing_babies: u8,
}

/// The choices that format version 2 adds. The first two shorten a query.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trimming {
    /// The base-2 logarithm of the plaintexts that a ciphertext has room for.
    pub packed: u8,
    /// Whether t takes the place of the query's last prime, rather than joining the primes. That is 30
    /// bits less for each coefficient, and the error grows by the ratio of the two.
    pub is_coarse: bool,
    /// Whether a lookup's two tables share one ciphertext, which saves time and costs a bit or two of noise.
    pub is_paired: bool,
}

/// How a shape is evaluated.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    /// The ring's degree (N).
    pub degree: u32,
    /// The comparison.
    pub operator: Operator,
    /// The slot layout, which XXCMP alone does without.
    pub packing: Option<Packing>,
    /// What a routed shape adds to it. A card holds this after its other fields.
    #[serde(skip)]
    pub cells: Option<CellPacking>,
    /// Every plan of format version 2 has this, and its responses are trimmed too.
    #[serde(skip)]
    pub trimming: Option<Trimming>,
    /// The primes left at each stage, never rising: the query, the tables, each level of products,
    /// the routing if there is one, the traversal, and the flooding.
    pub primes: heapless::Vec<u8, 12>,
}

impl Plan {
    /// The primes of the query.
    pub fn query_primes(&self) -> usize {
        self.primes[0].into()
    }

    /// Those of them that the client sends.
    pub fn sent_primes(&self) -> usize {
        self.query_primes() - usize::from(self.trimming.is_some_and(|trimming| trimming.is_coarse))
    }

    /// The bits of the modulus that it sends them under.
    pub fn sent_bits(&self) -> u32 {
        let plain_bits = if self.trimming.is_some() { PLAIN_MODULUS.ilog2() + 1 } else { 0 };
        self.sent_primes() as u32 * PRIME_BITS + plain_bits
    }

    /// The primes at which sums of the query's symbols are finished, before any product.
    pub fn table_primes(&self) -> usize {
        self.primes[1].into()
    }

    /// The primes at a level of products, counted from 1.
    pub fn primes_at(&self, level: usize) -> usize {
        self.primes[1 + level].into()
    }

    /// The primes at which the comparisons' bits are first used: the routing's, or the traversal's.
    pub fn bit_primes(&self) -> usize {
        self.primes[self.primes.len() - 2 - usize::from(self.cells.is_some())].into()
    }

    /// The primes of the traversal.
    pub fn traversal_primes(&self) -> usize {
        self.primes[self.primes.len() - 2].into()
    }

    /// The primes at which the response is flooded, and so of the public key.
    pub fn flooding_primes(&self) -> usize {
        self.primes[self.primes.len() - 1].into()
    }
}
