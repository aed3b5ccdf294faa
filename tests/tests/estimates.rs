//! The estimate follows only the first of some like jobs. That is sound only if it is the noisiest, and has all
//! the keys.

use pdte_nostd::Protocol;
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::noise::{Flooding, Jobs};
use pdte_nostd::internal::parameters::{Plan, ResponseForm, SharedKeys};
use pdte_tests::clear::{plans, stored_plans};
use pdte_tests::models::{Form, Generator, comparisons};
use pdte_tests::{Case, circuits, with_protocols};

#[track_caller]
fn check(case: &Case, plan: &Plan) {
    let layout = Layout::new(&case.shape(), plan).unwrap();
    for keys in [&[], SharedKeys::of_degree(plan.degree as usize).unwrap().keys] {
        let [first, each] = [Jobs::First, Jobs::Each].map(|jobs| Flooding::of(&layout, plan, keys, jobs));
        assert_eq!(first.keys, each.keys, "{plan:?}");
        assert!(each.noise_bits <= first.noise_bits + 1e-9, "{each:?} over {first:?}: {plan:?}");
    }
}

/// Between them these have several of everything that is mapped over: sheets, groves, blocks, ciphertexts of
/// comparators, tables, outputs, and packs of which the last is part empty.
#[test]
fn no_job_is_noisier_than_the_first_or_has_a_further_key() {
    let forests = [
        Generator::integers(1, 3, 8).case(&[7], Form::Balanced, 1),
        Generator::integers(2, 37, 12).case(&[15; 11], Form::Random, 3),
        Generator { per_leaf: 3, ..Generator::floats(3, 5) }.case(&[31; 300], Form::Balanced, 1),
        Generator::integers(4, 300, 4).case(&[3; 3], Form::Balanced, 700),
    ];
    let in_groves = (Protocol::Lookup, forests[2].routed(8, 3));
    let cases = forests
        .iter()
        .flat_map(circuits)
        .chain(with_protocols([comparisons(16, &[1], &[5; 40])]))
        .chain([in_groves]);
    let mut checked = 0;
    for (protocol, case) in
        cases.filter(|(protocol, case)| *protocol != Protocol::Xxcmp || case.shape().trees < 100)
    {
        let mut all: Vec<_> = plans(&case, 16384, protocol).into_iter().map(|(plan, _)| plan).collect();
        all.extend(stored_plans(&case, 16384, protocol, ResponseForm::Whole));
        // Some plans have thousands of ciphertexts, and no planner would pick them.
        all.retain(|plan| Layout::new(&case.shape(), plan).unwrap().query_ciphertexts(1) < 50);
        for plan in all.iter().step_by(all.len().div_ceil(150).max(1)) {
            check(&case, plan);
            checked += 1;
        }
    }
    assert!(checked > 1000, "{checked}");
}
