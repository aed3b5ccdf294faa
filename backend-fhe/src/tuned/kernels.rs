//! The inner loops over one prime. They never allocate, and reduce as late as 64 bits allow.
//!
//! Residues are under 2^30, so a product is under 2^60 and sixteen fit one lane.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pdte_nostd::internal::bfv::Modulus;

use super::limb::Limb;
use super::vector::{Instructions, Vector, vectorize};

/// The vectors that a sum works on at a time, so that its accumulators stay in the first cache.
const TILE: usize = 128;
/// The products between two foldings of an accumulator, which leave it under 2^59.
const TERMS: usize = 12;

/// The kernels for one prime.
#[derive(Clone, Copy)]
pub struct Kernels {
    pub modulus: Modulus,
    pub instructions: Instructions,
}

/// Sums of products, for the even and the odd lanes.
type Wide<V> = [<V as Vector>::Lanes; 2];

/// A prime's constants in vectors, and a factor to multiply reduced sums by.
#[derive(Clone, Copy)]
struct Field<V: Vector> {
    v: V,
    prime: V::Lanes,
    /// -1/q modulo 2^32.
    inverse: V::Lanes,
    /// 2^32 modulo q, which is under 2^26.
    carry: V::Lanes,
    /// The factor times 2^32, and times 2^64.
    factor: [V::Lanes; 2],
}

impl<V: Vector> Field<V> {
    #[inline(always)]
    fn new(v: V, modulus: Modulus, factor: u32) -> Self {
        let low = modulus.montgomery(factor);
        Self {
            v,
            prime: v.splat(modulus.value()),
            inverse: v.splat(modulus.word_inverse().wrapping_neg()),
            carry: v.splat(modulus.montgomery(1)),
            factor: [v.splat(low), v.splat(modulus.montgomery(low))],
        }
    }

    /// Takes q from the lanes that are at least q.
    #[inline(always)]
    fn trim(self, x: V::Lanes) -> V::Lanes {
        self.v.min_32(x, self.v.sub_32(x, self.prime))
    }

    #[inline(always)]
    fn accumulate(self, [even, odd]: Wide<V>, a: V::Lanes, b: V::Lanes) -> Wide<V> {
        let v = self.v;
        [v.add_64(even, v.mul_even(a, b)), v.add_64(odd, v.mul_even(v.odd(a), v.odd(b)))]
    }

    /// As [`Self::accumulate`], where all of `constant`'s lanes are alike.
    #[inline(always)]
    fn accumulate_constant(self, [even, odd]: Wide<V>, a: V::Lanes, constant: V::Lanes) -> Wide<V> {
        let v = self.v;
        [v.add_64(even, v.mul_even(a, constant)), v.add_64(odd, v.mul_even(v.odd(a), constant))]
    }

    /// Each sum's low half times `low` plus its high half times `high`.
    #[inline(always)]
    fn weigh(self, [even, odd]: Wide<V>, [low, high]: [V::Lanes; 2]) -> Wide<V> {
        let v = self.v;
        [
            v.add_64(v.mul_even(even, low), v.mul_even(v.odd(even), high)),
            v.add_64(v.mul_even(odd, low), v.mul_even(v.odd(odd), high)),
        ]
    }

    /// Montgomery's reduction. A sum under k·q·2^32 comes out under (k + 1)·q, less one q.
    #[inline(always)]
    fn montgomery(self, [even, odd]: Wide<V>) -> V::Lanes {
        let v = self.v;
        let even = v.add_64(even, v.mul_even(v.mul_even(even, self.inverse), self.prime));
        let odd = v.add_64(odd, v.mul_even(v.mul_even(odd, self.inverse), self.prime));
        self.trim(v.interleave_high(even, odd))
    }

    /// Any sum times the factor, reduced.
    #[inline(always)]
    fn reduce(self, sum: Wide<V>) -> V::Lanes {
        self.trim(self.montgomery(self.weigh(sum, self.factor)))
    }
}

impl Kernels {
    /// a += b.
    pub fn add(self, a: &mut [u32], b: &[u32]) {
        vectorize!(self.instructions, |v| {
            let field = Field::new(v, self.modulus, 1);
            for (a, &b) in cast_slice_mut(a).iter_mut().zip(cast_slice(b)) {
                *a = field.trim(v.add_32(*a, b));
            }
        });
    }

    /// a -= b.
    pub fn sub(self, a: &mut [u32], b: &[u32]) {
        vectorize!(self.instructions, |v| {
            let field = Field::new(v, self.modulus, 1);
            for (a, &b) in cast_slice_mut(a).iter_mut().zip(cast_slice(b)) {
                *a = field.trim(v.add_32(*a, v.sub_32(field.prime, b)));
            }
        });
    }

    /// a *= factor.
    pub fn scale(self, a: &mut [u32], factor: u32) {
        vectorize!(self.instructions, |v| {
            let field = Field::new(v, self.modulus, factor);
            for a in cast_slice_mut(a) {
                *a = field.montgomery(field.accumulate_constant(Zeroable::zeroed(), *a, field.factor[0]));
            }
        });
    }

    /// a = a·factor + b·other.
    pub fn blend(self, a: &mut [u32], factor: u32, b: &[u32], other: u32) {
        vectorize!(self.instructions, |v| {
            let (field, other) =
                (Field::new(v, self.modulus, factor), v.splat(self.modulus.montgomery(other)));
            for (a, &b) in cast_slice_mut(a).iter_mut().zip(cast_slice(b)) {
                let first = field.accumulate_constant(Zeroable::zeroed(), *a, field.factor[0]);
                *a = field.montgomery(field.accumulate_constant(first, b, other));
            }
        });
    }

    /// The limb whose entry i is `values[order[i]]`, for an [automorphism](super::transform::permutation).
    /// In bit-reversed order that takes each vector from a single vector.
    pub fn permute(self, values: &[u32], order: &[u32]) -> Limb {
        let mut out = Limb::scratch(values.len());
        vectorize!(self.instructions, |v| permute(v, values, order, &mut out));
        out
    }

    /// The residues of the centred representatives of residues modulo `from`, a prime under 2q.
    pub fn recenter(self, values: &[u32], from: Modulus) -> Limb {
        let mut limb = Limb::scratch(values.len());
        vectorize!(self.instructions, |_v| {
            for (to, &value) in limb.iter_mut().zip(values) {
                *to = self.modulus.lift(from.center(value));
            }
        });
        limb
    }

    /// The residues of small signed numbers.
    pub fn lift(self, values: &[i32]) -> Limb {
        let mut limb = Limb::scratch(values.len());
        limb.iter_mut().zip(values).for_each(|(to, &value)| *to = self.modulus.lift(value));
        limb
    }

    /// Σ limbᵢ·constantᵢ, for at most sixteen limbs of numbers under 2^30.
    pub fn combine(self, limbs: &[Limb], constants: &[u32]) -> Limb {
        let mut out = Limb::scratch(limbs[0].len());
        vectorize!(self.instructions, |v| combine(
            Field::new(v, self.modulus, 1),
            limbs,
            constants,
            &mut out
        ));
        out
    }

    /// (Σ mᵢ·aᵢ, Σ mᵢ·bᵢ), for one or more terms `[m, a, b]`.
    pub fn dot(self, terms: &[[&[u32]; 3]]) -> [Limb; 2] {
        let [mut first, mut second] = [(); 2].map(|()| Limb::scratch(terms[0][0].len()));
        vectorize!(self.instructions, |v| {
            let field = Field::new(v, self.modulus, 1);
            match *terms {
                [a] => short_dot(field, [a], &mut first, &mut second),
                [a, b] => short_dot(field, [a, b], &mut first, &mut second),
                [a, b, c] => short_dot(field, [a, b, c], &mut first, &mut second),
                _ => dot(field, terms, &mut first, &mut second),
            }
        });
        [first, second]
    }

    /// (a₀·b₀, a₀·b₁ + a₁·b₀, a₁·b₁).
    pub fn tensor(self, a: [&[u32]; 2], b: [&[u32]; 2]) -> [Limb; 3] {
        let mut out = [(); 3].map(|()| Limb::scratch(a[0].len()));
        vectorize!(self.instructions, |v| tensor(Field::new(v, self.modulus, 1), a, b, &mut out));
        out
    }

    /// round(Σ limbᵢ / primeᵢ). Single precision errs only where both answers are as good.
    pub fn overflow(self, limbs: &[Limb], primes: &[u32]) -> Limb {
        let mut out = Limb::scratch(limbs[0].len());
        vectorize!(self.instructions, |_v| {
            let sums: &mut [f32] = cast_slice_mut(&mut out);
            sums.fill(0.0);
            for (limb, &prime) in limbs.iter().zip(primes) {
                let reciprocal = 1.0 / prime as f32;
                for (sum, &value) in sums.iter_mut().zip(limb.iter()) {
                    *sum += value as i32 as f32 * reciprocal;
                }
            }
            // Adding 2^23 rounds, and leaves the integer in the low bits.
            for sum in out.iter_mut() {
                *sum = (f32::from_bits(*sum) + 8_388_608.0).to_bits() & 0xff;
            }
        });
        out
    }
}

#[inline(always)]
fn permute<V: Vector>(v: V, values: &[u32], order: &[u32], out: &mut [u32]) {
    let (lanes, values) = (size_of::<V::Lanes>() / size_of::<u32>(), cast_slice::<_, V::Lanes>(values));
    let sources = order.iter().step_by(lanes).map(|&entry| entry as usize / lanes);
    for ((out, &order), source) in cast_slice_mut(out).iter_mut().zip(cast_slice(order)).zip(sources) {
        *out = v.permute_32(values[source], order);
    }
}

#[inline(always)]
fn combine<V: Vector>(field: Field<V>, limbs: &[Limb], constants: &[u32], out: &mut [u32]) {
    const BLOCK: usize = 4;
    let mut terms = [(&[][..], Zeroable::zeroed()); 16];
    for (term, (limb, &constant)) in terms[..limbs.len()].iter_mut().zip(limbs.iter().zip(constants)) {
        *term = (cast_slice::<_, V::Lanes>(limb).as_chunks::<BLOCK>().0, field.v.splat(constant));
    }
    for (index, out) in cast_slice_mut::<_, V::Lanes>(out).as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
        let mut sums: [Wide<V>; BLOCK] = Zeroable::zeroed();
        for &(blocks, constant) in &terms[..limbs.len()] {
            for (sum, &value) in sums.iter_mut().zip(&blocks[index]) {
                *sum = field.accumulate_constant(*sum, value, constant);
            }
        }
        for (out, sum) in out.iter_mut().zip(sums) {
            *out = field.reduce(sum);
        }
    }
}

/// A key switch has few terms, whose sums stay in registers.
#[inline(always)]
fn short_dot<V: Vector, const COUNT: usize>(
    field: Field<V>,
    terms: [[&[u32]; 3]; COUNT],
    first: &mut [u32],
    second: &mut [u32],
) {
    let (first, second) = (cast_slice_mut::<_, V::Lanes>(first), cast_slice_mut::<_, V::Lanes>(second));
    let mut lanes = [[&[][..]; 3]; COUNT];
    for (lanes, limb) in lanes.as_flattened_mut().iter_mut().zip(terms.as_flattened()) {
        *lanes = &cast_slice::<_, V::Lanes>(limb)[..first.len()];
    }
    for (index, (first, second)) in first.iter_mut().zip(second).enumerate() {
        let mut sums: [Wide<V>; 2] = Zeroable::zeroed();
        for [m, a, b] in lanes {
            sums = [
                field.accumulate(sums[0], m[index], a[index]),
                field.accumulate(sums[1], m[index], b[index]),
            ];
        }
        (*first, *second) = (field.reduce(sums[0]), field.reduce(sums[1]));
    }
}

#[inline(always)]
fn dot<V: Vector>(field: Field<V>, terms: &[[&[u32]; 3]], first: &mut [u32], second: &mut [u32]) {
    let [first, second] =
        [first, second].map(|out| cast_slice_mut::<_, V::Lanes>(out).as_chunks_mut::<TILE>().0);
    let fold = [field.v.splat(1), field.carry];
    for (tile, (first, second)) in first.iter_mut().zip(second).enumerate() {
        let mut sums: [[Wide<V>; 2]; TILE] = Zeroable::zeroed();
        for (round, terms) in terms.chunks(TERMS).enumerate() {
            if round > 0 {
                for sum in sums.as_flattened_mut() {
                    *sum = field.weigh(*sum, fold);
                }
            }
            let (triples, others) = terms.as_chunks::<3>();
            for triple in triples {
                accumulate(field, &mut sums, triple, tile);
            }
            for &other in others {
                accumulate(field, &mut sums, &[other], tile);
            }
        }
        for ((first, second), sums) in first.iter_mut().zip(second).zip(&sums) {
            (*first, *second) = (field.reduce(sums[0]), field.reduce(sums[1]));
        }
    }
}

#[inline(always)]
fn accumulate<V: Vector, const COUNT: usize>(
    field: Field<V>,
    sums: &mut [[Wide<V>; 2]; TILE],
    terms: &[[&[u32]; 3]; COUNT],
    tile: usize,
) {
    let tiles =
        terms.map(|term| term.map(|limb| &cast_slice::<_, V::Lanes>(limb).as_chunks::<TILE>().0[tile]));
    for (index, sum) in sums.iter_mut().enumerate() {
        let [mut first, mut second] = *sum;
        for [m, a, b] in tiles {
            (first, second) =
                (field.accumulate(first, m[index], a[index]), field.accumulate(second, m[index], b[index]));
        }
        *sum = [first, second];
    }
}

#[inline(always)]
fn tensor<V: Vector>(field: Field<V>, a: [&[u32]; 2], b: [&[u32]; 2], out: &mut [Limb; 3]) {
    let ([a0, a1], [b0, b1]) = (a.map(cast_slice::<_, V::Lanes>), b.map(cast_slice::<_, V::Lanes>));
    let [c0, c1, c2] = out.each_mut().map(|limb| cast_slice_mut::<_, V::Lanes>(limb));
    let zero = Zeroable::zeroed();
    for i in 0..c0.len() {
        c0[i] = field.reduce(field.accumulate(zero, a0[i], b0[i]));
        c1[i] = field.reduce(field.accumulate(field.accumulate(zero, a0[i], b1[i]), a1[i], b0[i]));
        c2[i] = field.reduce(field.accumulate(zero, a1[i], b1[i]));
    }
}

#[cfg(test)]
mod tests {
    use pdte_nostd::internal::bfv::PRIMES;
    use pdte_nostd::internal::bfv::sample::Sampler;

    use super::*;

    /// One position's value in each limb.
    type Column<'a> = &'a dyn Fn(usize) -> u128;

    /// Every instruction set here against `u128` arithmetic, on random and on the largest residues.
    #[test]
    fn kernels_agree_with_plain_arithmetic() {
        for (instructions, prime) in
            Instructions::available().into_iter().flat_map(|set| [(set, 0), (set, 27)])
        {
            let (q, mut sampler) = (PRIMES[prime], Sampler::new(&[1; 32], 0));
            let kernels = Kernels { modulus: Modulus::new(q), instructions };
            let mut limb = || {
                Limb::from_slice(
                    &(0..2048)
                        .map(|i| if i < 2 { q - 1 } else { sampler.residue(prime) })
                        .collect::<Vec<_>>(),
                )
            };
            let x: Vec<_> = (0..123).map(|_| limb()).collect();
            let check = |found: &[u32], expected: &dyn Fn(Column) -> u128| {
                for (i, &found) in found.iter().enumerate() {
                    assert_eq!(
                        u128::from(found),
                        expected(&|limb| x[limb][i].into()) % u128::from(q),
                        "{instructions:?}"
                    );
                }
            };
            let changed = |change: &dyn Fn(&mut Limb)| {
                let mut limb = x[0].clone();
                change(&mut limb);
                limb
            };
            let top = u128::from(q - 1);
            check(&changed(&|a| kernels.add(a, &x[1])), &|x| x(0) + x(1));
            check(&changed(&|a| kernels.sub(a, &x[1])), &|x| x(0) + top * x(1));
            check(&changed(&|a| kernels.scale(a, q - 1)), &|x| x(0) * top);
            check(&changed(&|a| kernels.blend(a, q - 1, &x[1], 7)), &|x| x(0) * top + x(1) * 7);
            check(&kernels.combine(&x[..16], &[q - 1; 16]), &|x| (0..16).map(x).sum::<u128>() * top);
            check(&kernels.tensor([&x[0], &x[1]], [&x[2], &x[3]])[1], &|x| x(0) * x(3) + x(1) * x(2));
            for element in [3, 81, 4095] {
                let order = super::super::transform::permutation(element, 2048);
                let expected = order.iter().map(|&entry| x[0][entry as usize]);
                assert!(kernels.permute(&x[0], &order).iter().copied().eq(expected), "{instructions:?}");
            }
            for count in [1, 2, 3, 4, 12, 13, 41] {
                let terms: Vec<_> =
                    x.chunks(3).take(count).map(|term| [&*term[0], &term[1], &term[2]]).collect();
                for (part, sum) in kernels.dot(&terms).iter().enumerate() {
                    check(sum, &|x| (0..count).map(|term| x(3 * term) * x(3 * term + 1 + part)).sum());
                }
            }
        }
    }
}
