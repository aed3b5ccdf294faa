//! A ring that keeps each ciphertext as it was before it was sealed, and the seed that sealed it.

use pdte_nostd::internal::ring::{Coefficients, Ring, Slots};

pub struct Tap<R>(pub R);

#[derive(Clone)]
pub struct Tapped<C, S> {
    pub before: C,
    pub seed: [u8; 32],
    pub sealed: S,
}

macro_rules! delegate {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {
        $(fn $name(&self, $($argument: $kind),*) -> $result { self.0.$name($($argument),*) })*
    };
}

type C<R> = <R as Ring>::Ciphertext;

impl<R: Ring> Ring for Tap<R> {
    type Ciphertext = R::Ciphertext;
    type Multiplier = R::Multiplier;
    type List = R::List;
    type Sealed = Tapped<R::Ciphertext, R::Sealed>;

    delegate! {
        degree() -> usize;
        prepare_slots(primes: usize, slots: impl FnOnce() -> Slots) -> R::Multiplier;
        prepare_repeating(primes: usize, times: usize, slots: impl FnOnce() -> Slots) -> R::Multiplier;
        prepare_coefficients(primes: usize, polynomial: impl FnOnce() -> Coefficients) -> R::Multiplier;
        dot(ciphertexts: &[C<R>], multipliers: &[R::Multiplier]) -> C<R>;
        keep(multipliers: Vec<R::Multiplier>) -> R::List;
        dots(inputs: &[&[C<R>]], lists: &[R::List]) -> Vec<C<R>>;
        add(a: C<R>, b: &C<R>) -> C<R>;
        sub(a: C<R>, b: &C<R>) -> C<R>;
        add_slots(a: C<R>, slots: impl FnOnce() -> Slots) -> C<R>;
        add_constant(a: C<R>, constant: u32) -> C<R>;
        scale(a: C<R>, factor: u32) -> C<R>;
        shift(a: &C<R>, power: usize) -> C<R>;
        halve(a: C<R>, times: u32) -> C<R>;
        products(a: &C<R>, others: &[&C<R>]) -> Vec<C<R>>;
        automorphism(a: &C<R>, element: u32) -> C<R>;
        hoisted(a: &C<R>, step: usize, most: usize) -> Vec<C<R>>;
        collect(shares: Vec<C<R>>, step: usize, primes: usize, folds: &[u32]) -> C<R>;
        lower(a: C<R>, primes: usize) -> C<R>;
    }

    fn map<T: Clone + Send>(&self, count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
        self.0.map(count, job)
    }

    fn seal(&self, a: C<R>, narrowing: usize, seed: &[u8; 32]) -> Self::Sealed {
        Tapped { before: a.clone(), seed: *seed, sealed: self.0.seal(a, narrowing, seed) }
    }
}
