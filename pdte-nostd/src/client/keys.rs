//! Key generation.

use core::ops::Range;

use embedded_io::Write;

use super::ternary::Ternary;
use super::workspace::Scratch;
use super::{Client, KeyUpload, Workspace};
use crate::bfv::sample::uniform;
use crate::bfv::{Factor, KeyKind, KeySpec, PRIMES, ntt};
use crate::wire::forms::{SeededForm, switching_key_bytes};
use crate::wire::hasher::Hasher;
use crate::wire::stream::Writer;
use crate::{Error, Header, Kind};

impl Client<'_> {
    /// Streams out the public key and the evaluation keys that the card asks for.
    ///
    /// The bytes follow from the secret and the card, so a server that lost them can be sent the
    /// same ones again.
    pub fn write_keys(&self, workspace: &mut Workspace, sink: &mut impl Write) -> Result<(), Error> {
        self.write_key_part(&mut self.start_upload(), 0..u64::MAX, workspace, sink)
    }

    /// The start of the keys, for [`Self::write_key_part`].
    pub fn start_upload(&self) -> KeyUpload {
        KeyUpload { key: self.key_id(), length: self.card.key_bytes(), offset: 0, hasher: Hasher::new() }
    }

    /// Streams out a part of the keys, as far as they go, and moves `upload` to its end. After an error that stays
    /// where it was.
    ///
    /// The hash needs every byte. So what lies between `upload` and the part is computed too, and not written. For an
    /// `upload` beyond the part's start, that is all before it. Of the rest, at most a polynomial at each end is.
    pub fn write_key_part(
        &self,
        upload: &mut KeyUpload,
        part: Range<u64>,
        workspace: &mut Workspace,
        sink: &mut impl Write,
    ) -> Result<(), Error> {
        self.check_bound()?;
        self.card.check_sizes(1, self.message_limit)?;
        if !self.has_key(upload.key) || upload.length != self.card.key_bytes() {
            return Err(Error::WrongKey);
        }
        let (mut scratch, chunk) = workspace.lend(self.card)?;
        let end = part.end.max(part.start).min(upload.length);
        let start = part.start.min(end);
        let (hashed, hasher) =
            if upload.offset <= start { (upload.offset, upload.hasher.clone()) } else { (0, Hasher::new()) };
        let mut writer = Writer::of_part(sink, chunk, hashed..end, start, hasher);
        let header = Header { kind: Kind::Keys, card: self.card.keys_id(), key: upload.key, rows: 0 };
        writer.head(self.card.format(), header, None)?;

        self.write_public_key(&mut writer, &mut scratch)?;
        let mut place = 1;
        for &key in &self.card.description.keys {
            self.write_switching_key(&mut writer, &mut scratch, key, place)?;
            place += key.rns_digits().len();
        }
        writer.finish()?;
        (upload.offset, upload.hasher) = (end, writer.into_hasher());
        Ok(())
    }

    fn write_public_key(&self, writer: &mut Writer<impl Write>, scratch: &mut Scratch) -> Result<(), Error> {
        let form = SeededForm::whole(self.card.degree(), self.card.description.plan.flooding_primes());
        if writer.skips(form.bytes())? {
            return Ok(());
        }
        let (seed, s) = (self.public_key_seed(), Ternary::keep(self.secret_coefficients(1), scratch.flags));
        self.write_ciphertext(writer, &seed, form, scratch.work, |factor, work| {
            s.mask(&seed, factor, work);
            ntt::inverse(factor.modulus(), work);
        })
    }

    /// A key that comes after `place` ciphertexts. An RNS digit's payload is zero modulo all primes but its own.
    fn write_switching_key(
        &self,
        writer: &mut Writer<impl Write>,
        scratch: &mut Scratch,
        key: KeySpec,
        place: usize,
    ) -> Result<(), Error> {
        if writer.skips(switching_key_bytes(self.card.degree(), key))? {
            return Ok(());
        }
        let narrowing = if let KeyKind::Narrowing(ratio) = key.kind() { ratio } else { 1 };
        let target = Ternary::keep(self.secret_coefficients(narrowing), scratch.flags);
        let form = SeededForm::whole(self.card.degree(), key.all_primes());
        for (digit, own_primes) in key.rns_digits().enumerate() {
            let seed = self.switching_key_seed(key, digit, place + digit);
            self.write_ciphertext(writer, &seed, form, scratch.work, |factor, work| {
                let is_own = matches!(factor, Factor::Prime(prime) if own_primes.contains(&prime));
                let special = factor.modulus().product(&PRIMES[key.special_primes()]);
                self.mask_source(key, target, if is_own { special } else { 0 }, &seed, factor, work);
            })?;
        }
        Ok(())
    }

    /// Writes c₁ times the `target` of a key, less `weight` times the secret that it switches from.
    fn mask_source(
        &self,
        key: KeySpec,
        target: Ternary,
        weight: u32,
        seed: &[u8; 32],
        factor: Factor,
        work: &mut [u32],
    ) {
        let (modulus, degree) = (factor.modulus(), work.len());
        let element = match key.kind() {
            KeyKind::Galois(element) => element,
            KeyKind::Narrowing(_) => 1,
            KeyKind::Relinearization => {
                target.transform(modulus, work);
                for (s, c1) in work.iter_mut().zip(uniform(seed, factor)) {
                    *s = modulus.mul(*s, modulus.sub(c1, modulus.mul(*s, weight)));
                }
                return ntt::inverse(modulus, work);
            }
        };
        target.mask(seed, factor, work);
        ntt::inverse(modulus, work);
        if weight == 0 {
            return;
        }
        // s(X^element) is s with its coefficients moved, and negated where they pass X^N.
        for (power, s) in self.secret_coefficients(1).enumerate() {
            let power = power * element;
            let signed = if power & degree == 0 { s } else { s.wrapping_neg() };
            let place = &mut work[power & (degree - 1)];
            *place = modulus.sub(*place, modulus.mul(modulus.lift(signed), weight));
        }
    }
}
