//! Holds the drawings of `docs/how-it-works.md` to the circuit.

use pdte_nostd::internal::model::{Forest, Node, Route, Tree};
use pdte_nostd::internal::parameters::{Halves, Operator, Packing, Plan, Traversal};
use pdte_nostd::{Precision, Protocol, Value};
use pdte_tests::clear::{Run, plans};
use pdte_tests::file;
use pdte_tests::models::walked;

const DEGREE: usize = 16;

fn run(visit: impl FnOnce(Run)) {
    let split = |feature, threshold, right| Node::Split { feature, route: Route::above(threshold), right };
    let leaf = |value| Node::Leaf(vec![value]);
    let tree =
        Tree(vec![split(0, 9, 4), split(1, 2, 3), leaf(10), leaf(20), split(1, 6, 6), leaf(30), leaf(40)]);
    let forest = Forest {
        combinations: Vec::new(),
        features: 2,
        precision: Precision::Bits(4),
        trees: vec![tree],
        groups: 1,
        per_leaf: 1,
        chunks: 1,
    };
    let case = walked(&forest, vec![Value::from(11u64), Value::from(5u64)]);
    assert_eq!(case.expected, [30]);

    let operator = Operator::Lookup { digit_bits: 2 };
    let packing = Packing { halves: Halves::Mirrored, strands: 1, window: 2, ..Packing::default() };
    let is_like = |plan: &Plan| plan.operator == operator && plan.packing().unwrap().strands == 1;
    let (plan, _) =
        plans(&case, DEGREE, Protocol::Lookup).into_iter().find(|(plan, _)| is_like(plan)).unwrap();
    visit(Run::new(&case, Plan { traversal: Traversal::SumPathInSlots(packing), ..plan }, 0));
}

/// The lines of the page that draw a ciphertext: a name, and then a number for each slot.
fn drawings() -> Vec<(String, Vec<u32>)> {
    let page = String::from_utf8(file("../docs/how-it-works.md")).unwrap();
    let drawing = |line: &str| {
        let (name, slots) = line.split_once('│')?;
        let slots: Result<Vec<u32>, _> = slots.replace('│', " ").split_whitespace().map(str::parse).collect();
        Some((name.trim().to_owned(), slots.ok().filter(|slots| slots.len() == DEGREE)?))
    };
    page.lines().filter_map(drawing).collect()
}

#[test]
fn each_drawing_is_a_ciphertext_of_the_circuit_in_its_turn() {
    run(|mut run| {
        let (stages, drawings) = (run.stages(1), drawings());
        let names: Vec<_> = drawings.iter().map(|(name, _)| name.as_str()).collect();
        assert_eq!(
            names,
            ["query", "decided", "equal", "moved", "product", "bits", "response"],
            "{stages:?}"
        );

        let mut later = stages.iter();
        for (name, slots) in &drawings {
            assert!(later.any(|stage| stage == slots), "{name} is not among {stages:?}");
        }
        assert_eq!((&drawings[0].1, &drawings[6].1), (&stages[0], stages.last().unwrap()));
        run.check(1);
    });
}
