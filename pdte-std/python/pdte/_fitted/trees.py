"""scikit-learn's tree models in pdte's JSON format."""

from typing import Any

import numpy as np
from sklearn import ensemble, tree
from sklearn.base import BaseEstimator, is_classifier
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.utils.validation import check_is_fitted

Json = dict[str, Any]

TREES = (tree.DecisionTreeClassifier, tree.DecisionTreeRegressor)
FORESTS = (
    ensemble.RandomForestClassifier,
    ensemble.RandomForestRegressor,
    ensemble.ExtraTreesClassifier,
    ensemble.ExtraTreesRegressor,
)
BOOSTING = (ensemble.GradientBoostingClassifier, ensemble.GradientBoostingRegressor)
HISTOGRAMS = (ensemble.HistGradientBoostingClassifier, ensemble.HistGradientBoostingRegressor)
MODELS = (*TREES, *FORESTS, *BOOSTING, *HISTOGRAMS, ensemble.AdaBoostClassifier, ensemble.IsolationForest)
LINKS = {
    "IdentityLink": ("identity", 1.0),
    "LogLink": ("exp", 1.0),
    "LogitLink": ("logistic", 1.0),
    "HalfLogitLink": ("logistic", 2.0),
    "MultinomialLogit": ("softmax", 1.0),
}


def export(model: BaseEstimator) -> Json:
    """Return the model as a document. Raise ValueError for what pdte would not evaluate exactly."""
    if not isinstance(model, MODELS):
        raise ValueError(f"{type(model).__name__} is not supported: only bare tree models are")
    check_is_fitted(model)
    document: Json = {"format": "pdte", "version": 1, "features": int(model.n_features_in_)}
    if hasattr(model, "feature_names_in_"):
        document["feature_names"] = [str(name) for name in model.feature_names_in_]
    if is_classifier(model):
        if getattr(model, "n_outputs_", 1) > 1:
            raise ValueError("multi-output classification is not supported")
        document["labels"] = [str(label) for label in model.classes_]
    if isinstance(model, HISTOGRAMS):
        document |= _histograms(model)
    elif isinstance(model, ensemble.AdaBoostClassifier):
        document |= _votes(model)
    elif isinstance(model, ensemble.IsolationForest):
        document |= _depths(model)
    else:
        document |= _boosting(model) if isinstance(model, BOOSTING) else _forest(model)
    # A lone class has the probability 1, whatever its score.
    return document | {"link": "softmax"} if len(document.get("labels", ())) == 1 else document


def _threshold(feature: int, threshold: float, missing_left: bool, left: int, right: int) -> Json:
    # A split that only parts missing values from the rest has an infinite threshold.
    number = float(threshold) if np.isfinite(threshold) else str(float(threshold))
    missing = "left" if missing_left else "right"
    return {"feature": int(feature), "threshold": number, "missing": missing, "left": int(left), "right": int(right)}


def _nodes(fitted: Any, values: Any, features: Any = None) -> list[Json]:
    """`features` are those that the tree was given, if not all."""
    read = fitted.feature if features is None else features[fitted.feature.clip(0)]
    missing_left = getattr(fitted, "missing_go_to_left", np.zeros(fitted.node_count))
    columns = (read, fitted.threshold, missing_left, fitted.children_left, fitted.children_right)
    return [
        {"value": value.tolist()} if split[3] < 0 else _threshold(*split)
        for value, *split in zip(values, *columns, strict=True)
    ]


def _forest(model: Any) -> Json:
    members = model.estimators_ if isinstance(model, FORESTS) else [model]
    trees = []
    for member in members:
        values = member.tree_.value.reshape(member.tree_.node_count, -1)
        if is_classifier(model):
            values = values / values.sum(axis=1, keepdims=True)
            # The first of two probabilities follows from the second.
            values = values[:, 1:] if values.shape[1] == 2 else values
        trees.append({"nodes": _nodes(member.tree_, values / len(members))})
    return {"inputs": "f32", "link": "identity", "base": [0.0] * values.shape[1], "trees": trees}


def _votes(model: Any) -> Json:
    """Each of AdaBoost's trees gives its weight to one class, and takes as much from the others together."""
    if getattr(model, "algorithm", None) == "SAMME.R" or not all(isinstance(own, TREES) for own in model.estimators_):
        raise ValueError("it is supported only over single trees, and with the algorithm SAMME")
    others, trees = max(1, model.n_classes_ - 1), []
    for member, weight in zip(
        model.estimators_, model.estimator_weights_ / model.estimator_weights_.sum(), strict=False
    ):
        chosen = member.classes_[member.tree_.value[:, 0].argmax(axis=1)]
        values = np.where(chosen[:, np.newaxis] == model.classes_, weight, -weight / others) / others
        trees.append({"nodes": _nodes(member.tree_, 2 * values[:, 1:] if model.n_classes_ == 2 else values)})
    link, scores = ("logistic", 1) if model.n_classes_ == 2 else ("softmax", model.n_classes_)
    return {"inputs": "f32", "link": link, "base": [0.0] * scores, "trees": trees}


def _depths(model: Any) -> Json:
    """The lengths of an IsolationForest's paths, summed. Its score follows from those."""
    trees = []
    for member, features, lengths, further in zip(
        model.estimators_,
        model.estimators_features_,
        model._decision_path_lengths,
        model._average_path_length_per_tree,
        strict=True,
    ):
        own = None if model._max_features == model.n_features_in_ else features
        trees.append({"nodes": _nodes(member.tree_, (lengths + further - 1.0)[:, np.newaxis], own)})
    return {"inputs": "f32", "link": "identity", "base": [0.0], "trees": trees}


def _link(model: Any) -> tuple[str, float]:
    name = type(getattr(getattr(model, "_loss", None), "link", None)).__name__
    if name not in LINKS:
        raise ValueError(f"the loss {model.loss} is not supported in this version of scikit-learn")
    return LINKS[name]


def _boosting(model: Any) -> Json:
    is_constant = isinstance(model.init_, DummyClassifier | DummyRegressor) and model.init_.strategy != "stratified"
    if not (is_constant or model.init_ == "zero"):
        raise ValueError(f"the init estimator {model.init_} is not supported")
    link, factor = _link(model)
    base = model._raw_predict_init(np.zeros((1, model.n_features_in_), dtype=np.float32))[0]
    trees = [
        {"output": output, "nodes": _nodes(member.tree_, member.tree_.value[:, 0] * model.learning_rate * factor)}
        for stage in model.estimators_
        for output, member in enumerate(stage)
    ]
    # Unlike every other classifier, this one gives a score of exactly 0 to the second class.
    zero = {"zero": "second"} if link == "logistic" else {}
    return {"inputs": "f32", "link": link, **zero, "base": (base * factor).tolist(), "trees": trees}


def _histograms(model: Any) -> Json:
    # With categorical features, the trees see those first, and their categories as numbers from 0.
    order = list(range(model.n_features_in_))
    known: dict[int, list[Any]] = {}
    if model.is_categorical_ is not None:
        if getattr(model, "_preprocessor", None) is None:
            raise ValueError("categorical features need scikit-learn 1.4 or later")
        order.sort(key=lambda feature: not model.is_categorical_[feature])
        encoded = model._preprocessor.named_transformers_["encoder"].categories_
        known = {order[at]: [c for c in found.tolist() if c == c] for at, found in enumerate(encoded)}
    named = {feature for feature, found in known.items() if any(c is None or isinstance(c, str) for c in found)}

    def node(fields: Any, bitsets: Any) -> Json:
        if fields["is_leaf"]:
            return {"value": [float(fields["value"])]}
        feature, missing_left = order[fields["feature_idx"]], bool(fields["missing_go_to_left"])
        left, right = int(fields["left"]), int(fields["right"])
        if not fields["is_categorical"]:
            return _threshold(feature, fields["num_threshold"], missing_left, left, right)
        # An unknown category goes where a missing value does, so list those that go the other way.
        bits = bitsets[fields["bitset_idx"]]
        listed = [
            code for code in range(len(known[feature])) if bool(bits[code // 32] >> code % 32 & 1) != missing_left
        ]
        members = listed if feature in named else [float(known[feature][code]) for code in listed]
        left, right = (right, left) if missing_left else (left, right)
        return {"feature": feature, "in": members, "missing": "right", "left": left, "right": right}

    trees = [
        {"output": output, "nodes": [node(fields, member.raw_left_cat_bitsets) for fields in member.nodes]}
        for stage in model._predictors
        for output, member in enumerate(stage)
    ]
    document = {
        "inputs": "f64",
        "link": _link(model)[0],
        "base": model._baseline_prediction.ravel().tolist(),
        "trees": trees,
    }
    if named:
        document["categories"] = [known[feature] if feature in named else [] for feature in range(len(order))]
    # Categories that are whole numbers from 0 up are their own codes.
    coded = {
        feature: int(max(found)) + 1
        for feature, found in known.items()
        if feature not in named and found and all(0 <= c < 2**24 and c == int(c) for c in found)
    }
    if coded:
        document["category_counts"] = [coded.get(feature, 0) for feature in range(len(order))]
    return document
