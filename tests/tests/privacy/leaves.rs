//! What the plaintexts of a response show to a client that follows the protocol.

use std::collections::HashSet;

use pdte_nostd::backend::PLAIN;
use pdte_nostd::internal::model::{Node, Program, Sets};
use pdte_nostd::{Protocol, Value};
use pdte_tests::clear::{Run, plans};
use pdte_tests::models::{Form, Generator, comparisons, oblivious, walked};
use pdte_tests::statistics::{assert_uniform, bin};
use pdte_tests::{Case, ROUTABLE, circuits, with_protocols};

use super::{leaves, run, twins};

#[test]
fn zeros_fall_uniformly_and_independently_for_each_tree_and_row() {
    for (protocol, case) in circuits(&twins(2, 5, 1)) {
        let run = run(&case, 64, protocol);
        // The four positions, of two trees in two rows, as one number.
        let joint = |seed| {
            let zeros =
                run.outputs(seed).0.into_iter().filter(|&(output, value)| output.plane == 0 && value == 0);
            zeros.map(|(output, _)| output.position << (4 * output.row + 2 * output.tree)).sum()
        };
        assert_uniform("positions", 256, (0..2000).map(joint));
    }
}

/// With every leaf worth 0, a missing factor leaves small numbers, and a shared one a fixed ratio.
/// One leaf in four is padding.
#[test]
fn other_leaves_are_uniform_and_so_is_padding() {
    for (protocol, case) in circuits(&twins(1, 0, 1)) {
        let (run, mut pairs) = (run(&case, 64, protocol), Vec::new());
        for seed in 0..500 {
            let mut outputs = run.outputs(seed).0;
            outputs.sort_by_key(|(output, _)| (output.row, output.position, output.plane));
            let others = outputs.chunks(2).map(|leaf| (leaf[0].1, leaf[1].1)).filter(|leaf| leaf.0 != 0);
            let others: Vec<_> = others.collect();
            assert!(others.len() == 6 && others.iter().collect::<HashSet<_>>().len() == 6);
            pairs.extend(others);
        }
        assert_uniform("path sums", 64, pairs.iter().map(|&(x, _)| bin(x)));
        assert_uniform("values", 64, pairs.iter().map(|&(_, y)| bin(y)));
        assert_uniform("their ratios", 64, pairs.iter().map(|&(x, y)| bin(PLAIN.mul(y, PLAIN.invert(x)))));
    }
}

/// Twins share a test. If they shared its factors too, a leaf behind two wrong turns would be the sum of those behind each.
#[test]
fn twins_have_factors_of_their_own() {
    let mut forest = oblivious(1, &[3], 0, 1).forest.unwrap();
    forest.trees[0].0.iter_mut().for_each(|node| {
        if let Node::Leaf(values) = node {
            values[0] = 0
        }
    });
    let mut case = walked(&forest, vec![Value::from(1.0); 3]);
    case.sets = Sets::Parted;
    let case = case.routed(8, 1);
    let run = run(&case, 512, Protocol::Lookup);
    let sums = |seed| {
        let others = leaves(run.outputs(seed).0).into_iter().filter(|leaf| leaf.marker != 0);
        let chunks = HashSet::<_>::from_iter(others.map(|leaf| leaf.chunks[0]));
        let pairs =
            chunks.iter().flat_map(|a| chunks.iter().filter(move |b| a < b).map(move |b| PLAIN.add(*a, *b)));
        pairs.filter(|sum| chunks.contains(sum)).count() + 7 - chunks.len()
    };
    assert!((0..100).map(sums).sum::<usize>() < 3);
}

/// A factor of zero, drawn once in 65,537, would show a second leaf.
#[test]
fn the_path_sums_factor_is_never_zero() {
    let case = Generator::integers(1, 1, 1).case(&[1; 256], Form::Balanced, 2);
    for case in [case.routed(2, 1), case] {
        let run = run(&case, 2048, Protocol::Lookup);
        (0..1000).for_each(|seed| run.check(seed));
    }
}

/// Unused slots would otherwise hold partial sums of the comparisons.
#[test]
fn what_is_no_output_is_uniform_or_zero() {
    let trees = circuits(&Generator::integers(1, 2, 6).case(&[15], Form::Balanced, 3));
    for (protocol, case) in with_protocols([comparisons(6, &[9], &[3, 9, 40])]).chain(trees) {
        // The outputs may fill a trimmed response.
        let mut plans = plans(&case, 256, protocol);
        let outputs = case.rows() * case.shape().trees as usize * case.shape().tree_outputs();
        plans.retain(|(_, layout)| {
            layout.response_ciphertexts(case.rows()) * layout.response_degree() > outputs
        });
        assert!(!plans.is_empty(), "{protocol}");
        let stride = plans.len().div_ceil(8);
        for run in plans.into_iter().step_by(stride).map(|(plan, _)| Run::new(&case, plan, u64::MAX)) {
            let others = (0..).flat_map(|seed| run.outputs(seed).1).take(2000);
            match protocol {
                Protocol::Xxcmp => assert_eq!(others.max(), Some(0)),
                _ => assert_uniform("other slots", 64, others.map(bin)),
            }
        }
    }
}

/// Any two of three trees' values are jointly uniform, and the chunks' own sums, which would show
/// the trees' low digits, carry at random.
#[test]
fn one_trees_value_cannot_be_read_from_a_forest() {
    for (protocol, case) in circuits(&twins(3, 0x1234_5678, 2)) {
        let run = run(&case, 128, protocol);
        let chunks = |seed| {
            let outputs = run.outputs(seed).0;
            let at = |row, tree, plane| {
                outputs
                    .iter()
                    .filter(move |(o, _)| (o.row, o.tree, o.plane) == (row, tree, plane))
                    .map(|o| o.1)
            };
            let chunk = |row, tree, plane| {
                at(row, tree, 0).zip(at(row, tree, plane)).find(|leaf| leaf.0 == 0).unwrap().1 as usize
            };
            [0, 1].map(|row| [0, 1, 2].map(|tree| [1, 2].map(|plane| chunk(row, tree, plane))))
        };
        let seen: Vec<_> = (0..400).map(chunks).collect();
        for (tree, chunk) in (0..3).flat_map(|tree| [(tree, 0), (tree, 1)]) {
            assert_uniform(
                "two trees",
                16,
                seen.iter()
                    .map(|rows| (rows[0][tree][chunk] >> 14) * 4 + (rows[0][(tree + 1) % 3][chunk] >> 14)),
            );
            assert_uniform(
                "two rows",
                16,
                seen.iter().map(|rows| (rows[0][tree][chunk] >> 14) * 4 + (rows[1][tree][chunk] >> 14)),
            );
        }
        let high_sums = seen.iter().map(|rows| rows[0].iter().map(|tree| tree[1]).sum::<usize>() % 65536);
        assert!(high_sums.collect::<HashSet<_>>().len() > 1);
        run.check(0);
    }
}

/// Without masks, a piece that the row leaves early would give 0.
#[test]
fn the_piece_that_a_row_reaches_cannot_be_told() {
    let case = Generator::integers(1, 1, 4).case(&[15], Form::Balanced, 1).routed(8, 1);
    let pieces = case.shape().trees as usize;
    assert!(pieces > 2);
    for &protocol in ROUTABLE {
        let (run, mut seen) = (run(&case, 128, protocol), vec![Vec::new(); pieces]);
        for seed in 0..400 {
            for leaf in leaves(run.outputs(seed).0).into_iter().filter(|leaf| leaf.marker == 0) {
                seen[leaf.tree].push(bin(leaf.chunks[0]));
            }
        }
        seen.into_iter().for_each(|values| assert_uniform("a piece's value", 64, values));
        run.check(0);
    }
}

/// The marker is the sum times a factor, and has to be the same whether one range holds the value or three.
#[test]
fn overlapping_ranges_count_once() {
    let marker = |ranges: &[(u64, u64)]| {
        let case = Case::new(Program::ranges(4, ranges).unwrap(), vec![Value::from(7u64)], vec![1]);
        leaves(run(&case, 64, Protocol::Rcc).outputs(1).0)[0].marker
    };
    let once = marker(&[(1, 9), (11, 12), (14, 14)]);
    assert!(once != 0 && once == marker(&[(1, 9), (5, 12), (7, 7)]));
}
