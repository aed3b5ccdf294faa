//! One test for each protection in `docs/security.md`, on whole trees and on routed pieces. The
//! statistics use fixed seeds.

use std::collections::HashSet;

use backend_fhe::{Backend, Reference, Tuned};
use pdte_nostd::internal::bfv::{PLAIN, PRIMES};
use pdte_nostd::internal::card::Description;
use pdte_nostd::internal::layout::Layout;
use pdte_nostd::internal::model::{Node, Route, Tree};
use pdte_nostd::internal::ring::FLOOD_TOP;
use pdte_nostd::{Card, Precision, Protocol, Value};
use pdte_std::{Client, Model, Server, Settings, Threads};
use pdte_tests::clear::{Run, plaintext, plans};
use pdte_tests::encrypted::{Session, card, with_workspace};
use pdte_tests::files::ModelFile;
use pdte_tests::models::{Form, Generator, comparisons, walked};
use pdte_tests::statistics::{assert_uniform, bin};
use pdte_tests::{Case, ROUTABLE, circuits, with_protocols};

/// The layout with the fewest ciphertexts, where rows and trees share the most.
fn run(case: &Case, degree: usize, protocol: Protocol) -> Run<'_> {
    let size = |layout: &Layout| {
        layout.query_ciphertexts(case.rows()) + 8 * layout.response_ciphertexts(case.rows())
    };
    Run::new(
        case,
        plans(case, degree, protocol).into_iter().min_by_key(|(_, layout)| size(layout)).unwrap().0,
        u64::MAX,
    )
}

/// `trees` copies of one tree of three leaves, all worth `value`, and two copies of one row.
fn twins(trees: usize, value: u64, chunks: u8) -> Case {
    let split = |threshold, right| Node::Split { feature: 0, route: Route::above(threshold), right };
    let leaf = || Node::Leaf(vec![value]);
    let tree = Tree(vec![split(0, 2), leaf(), split(2, 4), leaf(), leaf()]);
    walked(
        &Generator { chunks, ..Generator::integers(0, 1, 2) }.forest(vec![tree; trees], 1),
        vec![Value::from(1u64); 2],
    )
}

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
    let trees = circuits(&Generator::integers(1, 2, 6).case(&[15], Form::Balanced, 1));
    for (protocol, case) in with_protocols([comparisons(6, &[9], &[3, 9, 40])]).chain(trees) {
        let plans = plans(&case, 256, protocol);
        let stride = plans.len().div_ceil(8);
        for run in plans.into_iter().step_by(stride).map(|(plan, _)| Run::new(&case, plan, u64::MAX)) {
            let others = (0..8).flat_map(|seed| run.outputs(seed).1);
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
            for (piece, _, value) in marked(&run, seed) {
                seen[piece].push(bin(value));
            }
        }
        seen.into_iter().for_each(|values| assert_uniform("a piece's value", 64, values));
        run.check(0);
    }
}

/// The tree, the position and the first chunk of each leaf whose path sum is zero, for one row.
fn marked(run: &Run, seed: u64) -> Vec<(usize, usize, u32)> {
    let mut outputs = run.outputs(seed).0;
    outputs.sort_by_key(|(output, _)| (output.tree, output.position, output.plane));
    let leaves = outputs.chunks(run.shape.planes()).filter(|leaf| leaf[0].1 == 0);
    leaves.map(|leaf| (leaf[0].0.tree, leaf[0].0.position, leaf[1].1)).collect()
}

/// A client doubles its one digit, so that every comparison gives 2. Three of eight leaves then have
/// a path sum of zero. A rotation would keep their distances, and one factor on the sum would open them.
#[test]
fn a_crafted_query_opens_neither_values_nor_the_order_of_leaves() {
    let mut generator = Generator { values: vec![Value::from(0u64)], ..Generator::integers(1, 1, 1) };
    let tree = generator.tree(7, Form::Balanced);
    let case = walked(&generator.forest(vec![tree], 1), vec![Value::from(1u64)]);
    let triples: Vec<_> = (0..256usize).filter(|set| set.count_ones() == 3).collect();
    for case in [case.routed(8, 1), case] {
        let mut run = run(&case, 64, Protocol::Lookup);
        run.scale = 2;
        let seen: Vec<_> = (0..600).map(|seed| marked(&run, seed)).collect();
        let set = |leaves: &Vec<(_, usize, _)>| leaves.iter().map(|leaf| 1 << leaf.1).sum();
        assert_uniform(
            "positions",
            56,
            seen.iter().map(|leaves| triples.binary_search(&set(leaves)).unwrap()),
        );
        assert_uniform("values", 64, seen.iter().flatten().map(|leaf| bin(leaf.2)));
    }
}

/// Seals a ciphertext that is all zeros, so that whatever shows comes from sealing.
fn sealing<B: Backend<Executor = Threads>>(case: &Case) {
    let bytes = card(case, Protocol::Lookup, None).0;
    let card = Card::parse(&bytes).unwrap();
    let session = Session::<B>::new(&card);
    let x = session
        .ring
        .lower(session.encrypt(&case.values, 1).1.remove(0), card.description().plan.flooding_primes());
    let [first, second] = [1, 2].map(|seed| session.ring.seal(session.ring.sub(x.clone(), &x), &[seed; 32]));

    let field = pdte_nostd::internal::bfv::Modulus::new(PRIMES[0]);
    assert_uniform(
        "c₁",
        64,
        first[1]
            .iter()
            .zip(&second[1])
            .map(|(&a, &b)| (u64::from(field.sub(a, b)) * 64 / u64::from(PRIMES[0])) as usize),
    );
    let (noise, top) = (session.noise(&first.map(|residues| vec![residues])), f64::from(FLOOD_TOP));
    assert_uniform(
        "the flood",
        16,
        noise.iter().map(|noise| ((noise / top + 1.0) * 8.0).clamp(0.0, 15.0) as usize),
    );
    assert!(noise.iter().all(|noise| noise.abs() < top + 200.0));
}

#[test]
fn responses_are_rerandomised_and_flooded() {
    for case in [twins(1, 0, 1), twins(1, 0, 1).routed(4, 1)] {
        sealing::<Tuned<Threads>>(&case);
        sealing::<Reference<Threads>>(&case);
    }
}

#[test]
fn models_of_one_shape_cause_the_same_operations() {
    let case = |seed, sizes: &[usize], form| {
        Generator { cuts: 1, ..Generator::floats(seed, 3) }.case(sizes, form, 2)
    };
    let [first, second] =
        [case(1, &[7; 10], Form::Balanced), case(2, &[4, 0, 1, 0, 2, 6, 0, 0, 3], Form::Chain)];
    assert_eq!(first.shape(), second.shape());
    for (protocol, memory) in with_protocols([0, u64::MAX]) {
        let plan = plans(&first, 256, protocol).pop().unwrap().0;
        let [first, second] = [(&first, 1), (&second, 2)]
            .map(|(case, seed)| Run::new(case, plan.clone(), memory).respond(seed).1);
        assert!(first.len() > 10 && first == second, "{protocol}");
    }
}

/// One has ten full trees over all its features. The other has a tree that is cut, some stumps and
/// lone leaves, and a single comparison.
#[test]
fn routed_models_of_one_shape_cause_the_same_operations() {
    let mut first = Generator::integers(1, 3, 8).case(&[7; 10], Form::Balanced, 2).routed(8, 2);
    let mut lopsided = Generator { values: vec![Value::from(9u64)], ..Generator::integers(2, 1, 8) };
    let trees = [15, 1, 0, 1, 0, 0, 0].map(|nodes| lopsided.tree(nodes, Form::Balanced));
    lopsided.features = 3;
    let mut second = lopsided.case_of(&lopsided.forest(trees.into(), 1), 2).routed(8, 2);
    first.routing.as_mut().unwrap().cells = 64;
    second.routing = first.routing;
    for (&protocol, memory) in ROUTABLE.iter().flat_map(|protocol| [(protocol, 0), (protocol, u64::MAX)]) {
        let plan = plans(&first, 256, protocol).pop().unwrap().0;
        let [first, second] = [&first, &second].map(|case| Run::new(case, plan.clone(), memory));
        assert_eq!(first.shape, second.shape);
        let [first, second] = [first.respond(1).1, second.respond(2).1];
        assert!(first.len() > 10 && first == second, "{protocol}");
    }
}

/// A tree of `nodes` decisions on one feature, with thresholds from `first` up.
fn chain(nodes: usize, feature: usize, first: usize) -> Model {
    let split = |rest, i| {
        format!(
            r#"{{"internal": {{"feature": {feature}, "threshold": {}, "left": {{"leaf": {i}}}, "right": {rest}}}}}"#,
            first + i
        )
    };
    Model::from_bytes((0..nodes).fold(r#"{"leaf": 99}"#.into(), split).as_bytes()).unwrap()
}

fn settings(protocol: Protocol) -> Settings {
    let mut settings = Settings::default();
    (settings.protocol, settings.precision, settings.features) =
        (Some(protocol), Some(Precision::Bits(8)), Some(3));
    settings
}

/// The plaintexts of a row's query.
fn query(card: &Card, row: &[Value]) -> Vec<Vec<u32>> {
    let Description { shape, plan, categorical, .. } = card.description();
    let layout = Layout::new(shape, plan).unwrap();
    (0..layout.query_ciphertexts(1))
        .map(|index| plaintext(&layout, card.degree(), *categorical, row, index))
        .collect()
}

/// The query follows from the card and the row, so it shows no threshold if the card does not. It
/// also tells every two values apart, which values binned by thresholds would not be.
#[test]
fn the_card_and_the_query_show_no_feature_or_threshold() {
    for &protocol in Protocol::ALL {
        let card = chain(9, 0, 3).card(&settings(protocol)).unwrap();
        assert_eq!(card, chain(15, 2, 200).card(&settings(protocol)).unwrap());
        let queries = (0..256u64).map(|x| query(&card.view(), &[0, x, 0].map(Value::from)));
        assert_eq!(queries.collect::<HashSet<_>>().len(), 256);
    }
}

/// The forests read all of 60 features, the first 45, and the last 50. Of the two categorical features
/// that their files declare, each reads another set.
#[test]
fn a_routed_card_and_its_query_show_no_feature_or_threshold() {
    let file = |seed, read| ModelFile {
        seed,
        read,
        categories: vec![(0, 50), (59, 50)],
        ..ModelFile::new(60, 40, 31)
    };
    let [card, others @ ..] = [file(1, 0..60), file(2, 0..45), file(3, 10..60)]
        .map(|file| file.model().card(&Settings::default()).unwrap());
    assert!(card.view().description().shape.has_categories());
    assert_eq!(others, [card.clone(), card.clone()]);

    let changed = |feature: usize, x: f32| {
        let mut row = [Value::from(0f32); 60];
        row[feature] = x.into();
        query(&card.view(), &row)
    };
    let each_feature = (0..60).map(|feature| changed(feature, 1.0));
    let close_numbers = (1..20).map(|steps| changed(30, f32::from_bits(1f32.to_bits() + steps)));
    let categories = (2..50).map(|category| changed(0, category as f32));
    assert_eq!(
        each_feature.chain(close_numbers).chain(categories).collect::<HashSet<_>>().len(),
        60 + 19 + 48
    );
}

/// The same query twice, through the public server: the plaintexts share next to nothing.
#[test]
fn the_server_and_the_client_draw_fresh_randomness() {
    let direct = Server::new(&chain(15, 0, 3), &settings(Protocol::Lookup)).unwrap();
    let routed = Server::new(&ModelFile::new(60, 40, 31).model(), &Settings::default()).unwrap();
    assert!(routed.card().view().description().shape.routing.is_some());
    for (server, row) in [(direct, vec![Value::from(9u64); 3]), (routed, vec![Value::from(0.5f32); 60])] {
        let (client, card) = (Client::generate(server.card().clone()), server.card().view());
        let [query, again] = [(); 2].map(|()| client.encrypt(&row).unwrap());
        assert!(query.iter().zip(&again).filter(|(a, b)| a == b).count() < query.len() / 100);

        let keys = server.load_keys(&client.keys().unwrap()).unwrap();
        let [first, second] = [(); 2].map(|()| {
            let (response, mut seen) = (server.evaluate(&keys, &query).unwrap(), Vec::new());
            let client = pdte_nostd::Client::new(&card, client.secret());
            let observe = |slots: &[u32]| seen.extend_from_slice(slots);
            with_workspace(|workspace| {
                client.decrypt_observing(workspace, &mut &response[..], &mut [0], observe)
            })
            .unwrap();
            seen
        });
        assert!(first.iter().zip(&second).filter(|(a, b)| a == b).count() < 20);
    }
}
