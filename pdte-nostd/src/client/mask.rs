//! The coefficients of c₁·s, less a payload that has to be taken off in the transform.
//!
//! With room for a polynomial, that is a transform, a product and a transform back, all in place. With less, it is the
//! same for each of R *bands* in turn. A band has M = N/R of the transform's entries, which are those of the polynomial
//! modulo X^M - w, for a w of its own. If p = Σ X^(aM)·pₐ, with each pₐ of degree under M, then
//!
//! ```text
//! p modulo (X^M - w) = Σ wᵃ·pₐ, over a          which is how s is loaded
//! pₐ = Σ w⁻ᵃ·(p modulo (X^M - w)) / R, over w   which is how the product is collected
//! ```
//!
//! So any of the coefficients can be collected in one *pass* through the bands. As many as the rest of the workspace
//! holds are a *window*.

use core::ops::Range;

use super::content::Payload;
use super::pace;
use super::ternary::{Coefficients, Ternary};
use super::workspace::Scratch;
use crate::Card;
use crate::bfv::Factor;
use crate::bfv::modulus::Modulus;
use crate::bfv::ntt::{self, Points};
use crate::bfv::sample::Sampler;
use crate::layout::{BANDS, Symbols};
use crate::wire::forms::SeededForm;

/// What a pass works on.
pub struct Task<'a> {
    pub factor: Factor,
    pub modulus: Modulus,
    pub form: SeededForm,
    pub payload: Payload<'a>,
    /// How many times as narrow the secret's ring is. It is spread out as s(X^`narrowing`).
    pub narrowing: usize,
    /// The indices, in the list, of the coefficients that are wanted.
    pub window: Range<usize>,
}

/// A pass under way. With one band it leaves every [`spacing`](SeededForm::spacing)-th coefficient at the start
/// of the work. Otherwise the window follows the band, in the list's order.
pub struct Mask {
    stage: Stage,
    /// The ring's points, and the inverted ones of this band's thinned transform.
    points: Points,
    back: Points,
    band: usize,
    bands: usize,
    /// M, and what is thinned out of a band.
    size: usize,
    spacing: usize,
    /// The ciphertext's place in its message, and the walk through its symbols.
    place: usize,
    symbols: Symbols,
}

#[derive(Clone, Copy)]
enum Stage {
    Load,
    Forward { layer: u32 },
    Multiply { done: usize },
    Thin,
    Inverse { layer: u32 },
    Symbols { layer: u32 },
    Collect,
}

impl Mask {
    pub fn new(card: &Card, task: &Task, place: usize, bands: usize) -> Self {
        let (points, size) = (Points::of(task.modulus, card.degree()), card.degree() / bands);
        let (spacing, symbols) = (task.form.spacing().min(size), Symbols::new(&card.layout, place));
        Self { stage: Stage::Load, points, back: points, band: 0, bands, size, spacing, place, symbols }
    }

    /// Has it take zero for c₁, in place of a sampler's.
    pub fn leave_out_product(&mut self, work: &mut [u32]) {
        work.fill(0);
        self.stage = Stage::Thin;
    }

    /// Does one step, and says whether the pass is over. The sampler gives c₁.
    pub fn step(&mut self, card: &Card, task: &Task, sampler: &mut Sampler, scratch: &mut Scratch) -> bool {
        let (band, window) = scratch.work.split_at_mut(self.size);
        let thinned = self.size / self.spacing;
        self.stage = match self.stage {
            Stage::Load => {
                self.load(task, Ternary(scratch.flags), band);
                Stage::Forward { layer: 0 }
            }
            Stage::Forward { layer } if layer < self.size.ilog2() => {
                self.band_points().forward_layer(layer, band);
                Stage::Forward { layer: layer + 1 }
            }
            Stage::Forward { .. } => Stage::Multiply { done: 0 },
            Stage::Multiply { done } if done < self.size => {
                let entries = pace::items(done, self.size);
                multiply(task, card.degree(), sampler, &mut band[entries.clone()]);
                Stage::Multiply { done: entries.end }
            }
            Stage::Multiply { .. } => Stage::Thin,
            Stage::Thin => {
                ntt::sum_runs(task.modulus, band, self.spacing);
                self.back = self.band_points().thinned(self.spacing).inverted();
                self.before_layer(card, task, 0)
            }
            Stage::Symbols { layer } => {
                if self.subtract_symbols(card, task, band) {
                    Stage::Inverse { layer }
                } else {
                    self.stage
                }
            }
            Stage::Inverse { layer } if layer < thinned.ilog2() => {
                self.back.inverse_layer(layer, &mut band[..thinned]);
                self.before_layer(card, task, layer + 1)
            }
            Stage::Inverse { .. } if self.bands == 1 => return true,
            Stage::Inverse { .. } => Stage::Collect,
            Stage::Collect => {
                self.collect(task, &band[..thinned], &mut window[..task.window.len()]);
                self.band += 1;
                Stage::Load
            }
        };
        self.band == self.bands
    }

    fn band_points(&self) -> Points {
        self.points.band(self.band, self.bands)
    }

    /// Writes s modulo X^M - w. It is scaled so that neither Montgomery's product nor the layers back leave a factor.
    #[inline(never)]
    fn load(&self, task: &Task, secret: Ternary, band: &mut [u32]) {
        let modulus = task.modulus;
        let scale = modulus.montgomery(modulus.invert((self.size * self.bands) as u32));
        let weights = powers(modulus, scale, self.band_points().wrap(self.size));
        let mut coefficients = secret.coefficients();
        band.fill(0);
        weights[..self.bands]
            .iter()
            .for_each(|&weight| add_multiple(&modulus, band, task.narrowing, weight, &mut coefficients));
    }

    /// Symbols go in where each plaintext has its own entries, or as near to that as a band gets.
    #[inline(never)]
    fn before_layer(&mut self, card: &Card, task: &Task, layer: u32) -> Stage {
        let is_stop = self.spacing << layer == card.layout.ways().min(self.size);
        if !(is_stop && matches!(task.payload, Payload::Plaintext { .. })) {
            return Stage::Inverse { layer };
        }
        self.symbols = Symbols::new(&card.layout, self.place);
        Stage::Symbols { layer }
    }

    /// Says whether all the symbols are done.
    ///
    /// Those of one slot are a polynomial modulo X^ways - y. Where that spans several bands, each takes it modulo its own X^M - w.
    fn subtract_symbols(&mut self, card: &Card, task: &Task, band: &mut [u32]) -> bool {
        let Payload::Plaintext { values, weight } = task.payload else { return true };
        let (modulus, size, ways) = (task.modulus, self.size, card.layout.ways());
        let scale = modulus.mul(weight, modulus.invert((card.degree() / ways.min(size)) as u32));
        let weights =
            if ways > size { powers(modulus, scale, self.band_points().wrap(size)) } else { [scale; BANDS] };
        let span = ways.max(size);
        let (first, size_bits, spacing_bits) =
            (self.band * size / span * span, size.ilog2(), self.spacing.ilog2());
        self.symbols.visit_some(
            &card.layout,
            (card.description.categorical, card.description.combinations),
            values,
            &(first..first + span),
            |place, bit| {
                let offset = place - first;
                let entry = &mut band[(offset & (size - 1)) >> spacing_bits];
                *entry = modulus.sub(*entry, bit.wrapping_mul(weights[offset >> size_bits]));
            },
        )
    }

    /// Adds this band's term to each coefficient of the window.
    #[inline(never)]
    fn collect(&self, task: &Task, band: &[u32], mut window: &mut [u32]) {
        let (modulus, stride) = (task.modulus, task.form.stride());
        let weights = powers(modulus, modulus.montgomery(1), self.back.wrap(band.len()));
        if self.band == 0 {
            window.fill(0);
        }
        // Each turn takes a run of coefficients that lie in one pₐ.
        while let Some(power) =
            task.form.powers_from(task.window.end - window.len()).next().filter(|_| !window.is_empty())
        {
            let (weight, first) = (weights[power / self.size], power % self.size / self.spacing);
            let terms = band[first..].iter().step_by(stride / self.spacing);
            let (run, rest) = window.split_at_mut(terms.len().min(window.len()));
            run.iter_mut()
                .zip(terms)
                .for_each(|(sum, &term)| *sum = modulus.add(*sum, modulus.mul_montgomery(term, weight)));
            window = rest;
        }
    }
}

/// Adds `weight` times the next coefficients of a secret to every `narrowing`-th sum. It stands alone to keep its registers.
#[inline(never)]
fn add_multiple(
    modulus: &Modulus,
    sums: &mut [u32],
    narrowing: usize,
    weight: u32,
    secret: &mut Coefficients,
) {
    let (modulus, mut rest, mut index) = (*modulus, secret.clone(), 0);
    while let Some(sum) = sums.get_mut(index) {
        *sum = modulus.add(*sum, modulus.lift(rest.take().wrapping_mul(weight as i32)));
        index += narrowing;
    }
    *secret = rest;
}

/// From entries of s, as they were loaded, to those of c₁·s, or of (c₁ - weight·s)·s.
fn multiply(task: &Task, degree: usize, sampler: &mut Sampler, entries: &mut [u32]) {
    let (modulus, mut c1) = (task.modulus, [0; 32]);
    let square = if let Payload::Square { weight } = task.payload {
        Some(modulus.mul(weight, degree as u32))
    } else {
        None
    };
    for entries in entries.chunks_mut(c1.len()) {
        sampler.uniform_vartime(task.factor, &mut c1[..entries.len()]);
        for (s, &c1) in entries.iter_mut().zip(&c1) {
            let other = square.map_or(c1, |weight| modulus.sub(c1, modulus.mul_montgomery(*s, weight)));
            *s = modulus.mul_montgomery(*s, other);
        }
    }
}

/// `first`, times each power of `ratio` from 0 on.
fn powers(modulus: Modulus, first: u32, ratio: u32) -> [u32; BANDS] {
    let mut powers = [first; BANDS];
    (1..BANDS).for_each(|exponent| powers[exponent] = modulus.mul(powers[exponent - 1], ratio));
    powers
}
