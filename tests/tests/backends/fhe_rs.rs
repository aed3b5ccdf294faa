//! The client, held against fhe.rs's own keys, operations and decryption.

use std::sync::Arc;

use fhe::bfv::{
    BfvParameters, BfvParametersBuilder, Ciphertext, Encoding, EvaluationKeyBuilder, Multiplicator,
    RelinearizationKey, SecretKey,
};
use fhe_math::rq::traits::TryConvertFrom;
use fhe_math::rq::{Poly, Representation};
use fhe_traits::{DeserializeParametrized, FheDecoder, FheDecrypter};
use pdte_nostd::Protocol;
use pdte_nostd::backend::{Modulus, PLAIN_MODULUS, PRIMES, Residues, ntt};
use pdte_nostd::internal::clear::Clear;
use pdte_nostd::internal::parameters::{Packing, QueryModulus, Reveal, Traversal};
use pdte_nostd::internal::server::write_response;
use pdte_std::Card;
use pdte_std::backend::Reference;
use pdte_std::conformance::Session;
use pdte_tests::clear::plaintexts;
use pdte_tests::encrypted::{card, observed, only};
use pdte_tests::models::{Form, Generator};
use pdte_tests::{Case, version_1};
use prost::Message;
use rand::SeedableRng;
use rand::rngs::StdRng;

/// Both degrees and each modulus of a query. Its first ciphertext is one whole plaintext, and so is the response's.
fn settings() -> [(Case, Card); 3] {
    let case = |bits| Generator::integers(1, 32, bits).case(&[15], Form::Balanced, 1);
    let whole = |bits, query| {
        let planned = card(&case(bits), only(Protocol::Lookup));
        let mut card = planned.view().description().clone();
        let packing = Packing { packed: 0, is_paired: false, ..card.plan.packing().unwrap() };
        (card.plan.query, card.plan.traversal) = (query, Traversal::SumPathInSlots(packing));
        card.shape.reveal = Reveal::Totals { groups: 1, per_leaf: 256, chunks: 4 };
        card.keys.clear();
        (case(bits), Card::from_bytes(&card.to_bytes().unwrap()).unwrap())
    };
    [(case(32), version_1("32-bit-lookup")), whole(16, QueryModulus::Fine), whole(32, QueryModulus::Coarse)]
}

fn to_fhe_rs(Residues { c0, mut c1 }: Residues, parameters: &Arc<BfvParameters>) -> Ciphertext {
    c1.iter_mut().zip(PRIMES).for_each(|(c1, prime)| ntt::inverse(Modulus::new(prime), c1));
    let polynomial = |lists: Vec<Vec<u32>>| {
        let (residues, context) =
            (Vec::from_iter(lists.concat().into_iter().map(u64::from)), parameters.context_at_level(0));
        let mut polynomial =
            Poly::try_convert_from(residues, context.unwrap(), false, Representation::PowerBasis).unwrap();
        polynomial.change_representation(Representation::Ntt);
        polynomial
    };
    Ciphertext::new(vec![polynomial(c0), polynomial(c1)], parameters).unwrap()
}

/// At one prime.
fn from_fhe_rs(mut ciphertext: Ciphertext) -> Residues {
    ciphertext.switch_to_level(ciphertext.max_switchable_level()).unwrap();
    let [c0, mut c1] = [0, 1].map(|component| {
        let mut polynomial = ciphertext[component].clone();
        polynomial.change_representation(Representation::PowerBasis);
        Vec::from_iter(polynomial.coefficients().iter().map(|&residue| residue as u32))
    });
    ntt::forward(Modulus::new(PRIMES[0]), &mut c1);
    Residues { c0: vec![c0], c1: vec![c1] }
}

#[test]
fn fhe_rs_decrypts_the_client_and_the_client_decrypts_fhe_rs() {
    for (case, card) in settings() {
        let backend = Reference::default();
        let session = Session::new(&backend, card).unwrap();
        let (card, run) = (session.card(), session.begin().unwrap());
        let (degree, primes) = (card.degree(), card.description().plan.query_primes());
        let moduli = Vec::from_iter(PRIMES[..primes].iter().copied().map(u64::from));
        let mut builder = BfvParametersBuilder::new();
        builder.set_degree(degree).set_plaintext_modulus(PLAIN_MODULUS.into()).set_moduli(&moduli);
        let parameters = builder.build_arc().unwrap();
        let secret = pdte_nostd::Client::new(&card, session.client.secret()).secret_coefficients(1);
        let secret = fhe::proto::bfv::SecretKey { coeffs: secret.map(i64::from).collect() };
        let key = SecretKey::from_bytes(&secret.encode_to_vec(), &parameters).unwrap();

        let (header, mut query) = session.encrypt(&run, &case.values, 1);
        let x = to_fhe_rs(session.finish(run, vec![query.remove(0)]).unwrap().remove(0), &parameters);
        let sent = plaintexts(&card, &case.values).remove(0);
        let decrypted = Vec::<u64>::try_decode(&key.try_decrypt(&x).unwrap(), Encoding::poly()).unwrap();
        assert!(decrypted.into_iter().eq(sent.iter().copied().map(u64::from)));

        // x·(rot(x) + swap(x)), with fhe.rs's own keys and operations.
        let (rng, mut builder) = (&mut StdRng::seed_from_u64(1), EvaluationKeyBuilder::new(&key).unwrap());
        let galois =
            builder.enable_column_rotation(1).unwrap().enable_row_rotation().unwrap().build(rng).unwrap();
        let sum = &galois.rotates_columns_by(&x, 1).unwrap() + &galois.rotates_rows(&x).unwrap();
        let multiplicator = Multiplicator::default(&RelinearizationKey::new(&key, rng).unwrap()).unwrap();
        let product = from_fhe_rs(multiplicator.multiply(&x, &sum).unwrap());

        // It is no answer to the query, but the client has decrypted it by the time that it knows.
        let empty = write_response(&card, header, Vec::new()).len();
        let each = write_response(&card, header, vec![product.clone()]).len() - empty;
        let response =
            write_response(&card, header, vec![product; (card.response_bytes(1) as usize - empty) / each]);
        let (sent, half) = (Clear::new(degree).with_coefficients(1, sent).slots(), degree / 2);
        let expected = Vec::from_iter(
            (0..degree).map(|i| sent[i] * (sent[(i & half) | ((i + 1) % half)] + sent[i ^ half])),
        );
        assert!(observed(&session.client, &response)[0] == expected && expected.contains(&1));
    }
}
