//! A walk through the symbols in one of a query's ciphertexts, which can stop anywhere.

use core::ops::Range;

use zeroize::Zeroize;

use super::alphabet::Spelling;
use super::{Form, Layout, Site};
use crate::Value;
use crate::bfv::{ntt, slots};
use crate::parameters::{Categorical, Combinations, FeatureStart};

/// The moves of one call, for digits. A move finds a site, spells a symbol, or repeats one.
const MOVES: usize = 256;

pub struct Symbols {
    ciphertext: usize,
    /// The halves of its plaintexts that lie behind, and all of them. Under XXCMP there is one.
    halves: usize,
    all_halves: usize,
    /// The same for the sites of this half.
    sites: usize,
    near: FeatureStart,
    /// The index of the value that was last taken to the card's precision, and that value. Its strands come in turn.
    taken: usize,
    value: Value,
    site: Site,
    spelling: Spelling,
    /// The last symbol with its bit, and the repeats that it still lacks.
    spelt: (usize, u32),
    repeats: Range<usize>,
}

impl Symbols {
    pub fn new(layout: &Layout, ciphertext: usize) -> Self {
        let all_halves = if layout.has_slots() { 2 * layout.pack(ciphertext).1 } else { 1 };
        let (near, site, spelling) = (FeatureStart::default(), Site::default(), Spelling::nothing());
        Self {
            ciphertext,
            halves: 0,
            all_halves,
            sites: 0,
            near,
            taken: usize::MAX,
            value: Value::MISSING,
            site,
            spelling,
            spelt: (0, 0),
            repeats: 0..0,
        }
    }

    /// Visits some more symbols of checked rows, in constant time, and says whether all are done. Each comes as its place
    /// at the stop of [`ntt::inverse_through`], for the layout's [ways](Layout::ways), and its bit. Only the `wanted` places
    /// come, which are an aligned eighth of all, or more.
    pub fn visit_some(
        &mut self,
        layout: &Layout,
        features: (Categorical, Combinations),
        values: &[Value],
        wanted: &Range<usize>,
        mut visit: impl FnMut(usize, u32),
    ) -> bool {
        for _ in 0..MOVES / layout.alphabet.effort() {
            if self.repeats.is_empty() {
                match self.spelling.next() {
                    Some((symbol, _)) if symbol < self.site.symbols.start => {}
                    Some(spelt) => (self.spelt, self.repeats) = (spelt, repeats(layout)),
                    None if self.halves == self.all_halves => return true,
                    None => self.find_site(layout, features, values, wanted),
                }
            }
            if let Some(repeat) = self.repeats.next() {
                let (symbol, bit) = self.spelt;
                let place = self.place(layout, symbol, repeat);
                if wanted.contains(&place) {
                    visit(place, bit);
                }
            }
        }
        false
    }

    /// Goes on to the next site, or else to the next half.
    #[inline(never)]
    fn find_site(
        &mut self,
        layout: &Layout,
        (categorical, combinations): (Categorical, Combinations),
        values: &[Value],
        wanted: &Range<usize>,
    ) {
        let (features, precision) = (layout.shape.features as usize, layout.shape.precision);
        let row_length = features - combinations.count();
        let site = match &layout.form {
            Form::Coefficients(coefficients) => coefficients.site(self.ciphertext, self.sites),
            Form::Slots(slots) => {
                let each_sheet = slots.query.ciphertexts() as usize;
                let plaintext = slots.query.pack(self.ciphertext % each_sheet).start + self.halves / 2;
                let half = (self.ciphertext / each_sheet, plaintext, self.halves % 2);
                slots.query.site(half, self.sites, values.len() / row_length)
            }
        };
        let Some(site) = site else {
            (self.halves, self.sites) = (self.halves + 1, 0);
            return;
        };
        (self.site, self.sites) = (site, self.sites + 1);
        if lies_in_one_eighth(layout) && !wanted.contains(&self.place(layout, self.site.symbols.start, 0)) {
            return;
        }
        let site = &self.site;
        let column = categorical.column(site.column, &mut self.near);
        let index = site.row * features + column.feature;
        if self.taken != index {
            let row = &values[site.row * row_length..][..row_length];
            (self.taken, self.value) = (index, combinations.value(row, column.feature, precision));
        }
        let (value, symbols) = (self.value, site.symbols.clone());
        self.spelling = match column.page {
            None => layout.alphabet.spell(value, site.part, symbols),
            Some(page) => layout.alphabet.spell_category(
                value,
                (categorical.coding, precision),
                page,
                site.part,
                symbols,
            ),
        };
    }

    fn place(&self, layout: &Layout, symbol: usize, repeat: usize) -> usize {
        let Form::Slots(slots) = &layout.form else { return self.site.origin + symbol };
        // The i-th plaintext is a polynomial in X^packed, times X to the power of i's bits reversed.
        let packed = slots.query.packed;
        let entry = slots::entry(slots.query.slot(&self.site, symbol, repeat), packed.beyond(layout.degree));
        entry * packed.size() + ntt::reverse(self.halves / 2, packed.size())
    }
}

/// Whether all of a site's places do. An entry's eighth follows from its power of ψ modulo 16, and so from its slot's half
/// and two lowest bits.
fn lies_in_one_eighth(layout: &Layout) -> bool {
    matches!(&layout.form, Form::Slots(slots) if slots.query.repeats.step() >= 4)
}

fn repeats(layout: &Layout) -> Range<usize> {
    if let Form::Slots(slots) = &layout.form { slots.query.repeats.values() } else { 0..1 }
}

impl Drop for Symbols {
    fn drop(&mut self) {
        self.value.wipe();
        self.spelt.1.zeroize();
    }
}
