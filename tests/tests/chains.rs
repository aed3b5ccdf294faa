//! Chains of links: what is folded into the leaves, what a card shows, and broken ones.

use pdte_nostd::internal::card::{Chain, ChainWriter, Description, Function, Link};
use pdte_std::{Card, Model, Prediction, Settings, Value};
use pdte_tests::fixtures::{self, edited};
use pdte_tests::refused;
use serde_json::{Value as Json, json};

/// A member of some stumps, each of which gives its first leaf up to 0 and its second above.
fn member(link: &str, stumps: &[[f64; 2]]) -> Json {
    let stump = |[low, high]: &[f64; 2]| json!({"nodes": [{"feature": 0, "threshold": 0, "left": 1, "right": 2}, {"value": [low]}, {"value": [high]}]});
    let trees = Vec::from_iter(stumps.iter().map(stump));
    let model =
        json!({"format": "pdte", "version": 1, "features": 1, "link": link, "base": [0], "trees": trees});
    json!({"model": model.to_string()})
}

fn bundle(members: &[Json], rest: Json) -> Result<Model, pdte_std::Error> {
    let inputs = vec![json!({"feature": 0}); members.len()];
    let mut bundle = json!({"format": "pdte-bundle", "version": 1, "members": members, "pipeline": {"features": [{}], "inputs": inputs}});
    bundle.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
    Model::from_bytes(bundle.to_string().as_bytes())
}

fn card(model: &Model) -> Card {
    model.card(&Settings::default()).unwrap()
}

/// The answers on either side of the stumps.
fn answers(model: &Model) -> Vec<Prediction> {
    model
        .predict_in_the_clear(&card(model), &Settings::default(), &[Value::from(-1), Value::from(1)])
        .unwrap()
}

#[test]
fn what_is_linear_is_folded_into_the_leaves() {
    let members = [member("identity", &[[1.0, 2.0]]), member("identity", &[[10.0, 20.0]])];
    let calibrated = |offset: f64| {
        let links = json!([
            ["output", 0, 0],
            ["output", 1, 0],
            ["sum", offset, [0, 1], [0.5, -0.1]],
            ["logistic", [2]],
            ["sum", 1, [3], [-1]]
        ]);
        bundle(&members, json!({"links": links, "outputs": [4, 3], "labels": ["no", "yes"]})).unwrap()
    };
    let shown = card(&calibrated(0.75));
    assert_eq!((shown.view().totals(), shown.view().description().chain), (1, Chain::default()));
    assert_eq!(shown, card(&calibrated(3.0)));
    let [low, high] = &answers(&calibrated(0.75))[..] else { panic!() };
    assert_eq!((low.label(), high.label()), (Some("yes"), Some("no")));
    assert!((low.probabilities()[1] - 1.0 / (1.0 + (-0.25f64).exp())).abs() < 1e-9);
}

#[test]
fn members_with_links_keep_their_own_totals_and_the_card_says_so() {
    let members =
        [member("exp", &[[0.0, 1.0]]), member("identity", &[[3.0, 5.0]]), member("identity", &[[1.0, 1.0]])];
    let links =
        json!([["output", 0, 0], ["output", 1, 0], ["output", 2, 0], ["sum", 0, [0, 1, 2], [1, 1, 1]]]);
    let model = bundle(&members, json!({"links": links, "outputs": [3]})).unwrap();
    assert_eq!((card(&model).view().totals(), card(&model).view().outputs()), (2, 1));
    assert!((answers(&model)[1].values()[0] - 1f64.exp() - 6.0).abs() < 1e-12);
    assert!(card(&model).to_string().contains("each of the totals"));
    assert!(card(&fixtures::model("links-isotonic")).to_string().contains("curves through"));
    assert!(card(&fixtures::model("links-cut-off")).to_string().contains("It shows the cut-off"));
    assert!(card(&fixtures::model("links-powers")).to_string().contains("and the score that the chain"));
}

/// Three tenths are 0.3 in no order of summing, nor in fixed point.
#[test]
fn a_probability_right_at_the_cut_off_goes_to_the_class_that_has_ties() {
    for (zero, expected) in [("first", "no"), ("second", "yes")] {
        let links = json!([["output", 0, 0], ["sum", 1, [0], [-1]], ["sum", -0.3, [0], [1]]]);
        let rest =
            json!({"links": links, "outputs": [1, 0], "labels": ["no", "yes"], "margin": 2, "zero": zero});
        let model = bundle(&[member("identity", &[[0.1, 0.1 + 1e-9]; 3])], rest.clone()).unwrap();
        assert!(answers(&model).iter().map(Prediction::label).eq([Some(expected), Some("yes")]));

        // A lone tree gives only its label, so its cut-off stays on the server.
        let lone = bundle(&[member("identity", &[[0.3, 0.4]])], rest).unwrap();
        assert!(answers(&lone).iter().map(Prediction::label).eq([Some(expected), Some("yes")]));
        assert!(card(&lone).view().description().chain.is_empty());
    }
}

#[test]
fn links_that_no_tree_reaches_give_their_constant() {
    let members = [member("identity", &[[1.0, 2.0]])];
    for (link, constant) in [("exp", 2f64.exp()), ("log", 2f64.ln())] {
        let links = json!([["output", 0, 0], ["sum", 2, [0], [0]], [link, [1]]]);
        let model = bundle(&members, json!({"links": links, "outputs": [2]})).unwrap();
        assert_eq!(card(&model).view().totals(), 1);
        assert!(answers(&model).iter().all(|answer| (answer.values()[0] - constant).abs() < 1e-9));
    }
}

#[test]
fn a_stored_card_takes_only_its_own_links() {
    let stored = card(&fixtures::model("links-cut-off"));
    let other = Model::from_bytes(&edited("links-cut-off", "-0.8,", "-0.7,")).unwrap();
    refused(other.predict_in_the_clear(&stored, &Settings::default(), &[Value::from(1); 4]), "its cut-off");
}

#[test]
fn a_malformed_chain_makes_no_card() {
    let sound = card(&fixtures::model("links-powers"));
    let with = |outputs: usize, write: fn(&mut ChainWriter) -> usize, cut: usize| {
        let mut writer = ChainWriter::new(1, outputs);
        write(&mut writer);
        let (chain, view) = (writer.finish(), sound.view());
        Card::from_bytes(
            &Description { chain: Chain(&chain[..chain.len() - cut]), ..view.description().clone() }
                .to_bytes()?,
        )
    };
    let exp = |writer: &mut ChainWriter| writer.apply(Function::Link(Link::Exp), 0, 1);
    assert!(with(1, exp, 0).is_ok());
    for broken in [
        with(1, exp, 1),
        with(0, exp, 0),
        with(2, exp, 0),
        with(1, |writer| writer.apply(Function::Normalize, 0, 2), 0),
        with(1, |writer| writer.apply(Function::Median, 0, 0), 0),
        with(1, |writer| writer.sum(0.0, &[(1, 1.0)]), 0),
        with(1, |writer| writer.curve(0, &[]), 0),
    ] {
        refused(broken, "chain of links is malformed");
    }
    refused(with(1, |writer| (0..1025).map(|_| writer.sum(1.0, &[])).sum(), 0), "the limit is 1024");
    let sorting = |writer: &mut ChainWriter| {
        (0..9).for_each(|doubling| _ = writer.apply(Function::Link(Link::Identity), 0, 1 << doubling));
        writer.apply(Function::Link(Link::Sorted), 0, 512)
    };
    refused(with(1, sorting, 0), "steps in a chain of links");
}

#[test]
fn links_beyond_the_limits_are_refused() {
    let (members, first) = ([member("identity", &[[1.0, 2.0]])], json!(["output", 0, 0]));
    let ending_in = |links: Vec<Json>| {
        let (last, links) = (links.len(), [vec![first.clone()], links].concat());
        bundle(&members, json!({"outputs": [last], "links": links}))
    };
    refused(ending_in((0..40).map(|value| json!(["exp", [value]])).collect()), "nested so deep");
    // Each sum has twice the terms of the last.
    let doubling = (1..60).map(|value| json!(["sum", 0, [value, value], [1, 1]]));
    refused(ending_in([json!(["exp", [0]])].into_iter().chain(doubling).collect()), "terms in its links");
    let xs = Vec::from_iter(0..20_001);
    refused(ending_in(vec![json!(["curve", 0, xs, xs])]), "more than 20000 points");
}

#[test]
fn a_graph_that_never_gives_its_second_class_gets_a_note() {
    assert!(fixtures::model("onnx-divided").notes(&Settings::default()).concat().contains("never wins"));
    assert_eq!(fixtures::model("onnx-sigmoid").notes(&Settings::default()), [""; 0]);
}
