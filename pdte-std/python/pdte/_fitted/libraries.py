"""Each library's part of a bundle: its file, a schema, and what its `predict` gives."""

import base64
import json
import math
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import ModelError, UnsupportedModelError
from .._table import Table
from .columns import Steps
from .overrides import overridden

Json = dict[str, Any]
# The losses under which CatBoost's regressor gives each type of prediction.
CATBOOST_LOSSES = {"RawFormulaVal": "RMSE", "Exponent": "Poisson", "RMSEWithUncertainty": "RMSEWithUncertainty"}


def is_a(model: Any, library: str, *names: str) -> bool:
    """As `isinstance`, without importing the library."""
    return any(kind.__name__ in names and kind.__module__.partition(".")[0] == library for kind in type(model).__mro__)


def unfrozen(model: Any) -> Any:
    """What is inside a FrozenEstimator, or else the model."""
    return unfrozen(model.estimator) if is_a(model, "sklearn", "FrozenEstimator") else model


def steps_at_prediction(pipeline: Any, steps: Any) -> Steps:
    """Those of some of a pipeline's steps that do anything. imbalanced-learn's samplers work only in training."""
    check_unchanged(pipeline)
    skips_samplers = is_a(pipeline, "imblearn", "Pipeline")
    working = [(name, step) for name, step in steps if step not in (None, "passthrough")]
    return tuple(
        (name, unfrozen(step)) for name, step in working if not (skips_samplers and hasattr(step, "fit_resample"))
    )


def parts(model: Any) -> tuple[Steps, Any]:
    """The steps that come before a model's estimator, and that estimator."""
    steps: Steps = ()
    while True:
        model = unfrozen(model)
        if is_a(model, "sklearn", "Pipeline"):
            steps, model = steps + steps_at_prediction(model, model.steps[:-1]), model.steps[-1][1]
        elif is_a(model, "sklearn", "BaseSearchCV"):
            check_unchanged(model)
            if not hasattr(model, "best_estimator_"):
                raise ModelError(f"the {type(model).__name__} has no best_estimator_: fit it, with refit")
            model = model.best_estimator_
        else:
            return steps, model


def write(estimator: Any, *, is_member: bool = False) -> Json:
    """One library's model as a bundle has it. A member of a larger model has no cut-off of its own."""
    own_writer = writer(estimator)
    if own_writer is None:
        raise UnsupportedModelError(
            f"pdte does not evaluate a {type(estimator).__name__}: it takes the tree models of XGBoost, LightGBM, "
            "CatBoost and scikit-learn, alone or at the end of a Pipeline, their calibrations, cut-offs and ensembles, "
            "and a model's file as a path or as bytes"
        )
    check_unchanged(estimator)
    check_fitted(estimator)
    if is_member and is_a(estimator, "catboost", "CatBoostClassifier"):
        estimator = estimator.copy()
        estimator.set_probability_threshold(None)
    return {"schema": {}} | own_writer(estimator)


def decision_scale(estimator: Any, document: Json) -> tuple[int, float]:
    """How many values a member's `decision_function` has, and their factor on the scores that its link takes."""
    classes = len(getattr(estimator, "classes_", ()))
    count = 1 if classes <= 2 else classes
    if is_a(estimator, "lightgbm", "LGBMModel"):
        header, booster = document["model"].partition("\nTree=")[0], estimator.booster_
        sigmoid = re.search(r"\nobjective=.* sigmoid:(\S+)", header)
        rounds = document["model"].count("\nTree=") // booster.num_model_per_iteration()
        factor = (rounds if "\naverage_output" in header else 1) / (float(sigmoid[1]) if sigmoid else 1)
        return booster.num_model_per_iteration(), factor
    if is_a(estimator, "sklearn", "AdaBoostClassifier"):
        return count, classes - 1
    return count, 0.5 if getattr(estimator, "loss", None) == "exponential" else 1


def is_composite(estimator: Any) -> bool:
    """Whether it may be made of other estimators, or has more after its trees than a link."""
    is_sklearns = is_a(estimator, "sklearn", "BaseEstimator")
    return is_sklearns and (writer(estimator) is None or is_a(estimator, "sklearn", "IsolationForest"))


def writer(model: Any) -> Callable[[Any], Json] | None:
    """What writes this kind of model, if anything does."""
    if is_a(model, "xgboost", "Booster", "XGBModel"):
        return _xgboost
    if is_a(model, "lightgbm", "Booster", "LGBMModel"):
        return _lightgbm
    if is_a(model, "catboost", "CatBoost"):
        return _catboost
    if is_a(model, "sklearn", "BaseEstimator"):
        from .trees import MODELS

        return _sklearn if isinstance(model, MODELS) else None
    return None


def check_fitted(model: Any) -> None:
    """Refuse a model or a step that was never fitted."""
    if is_a(model, "catboost", "CatBoost"):
        is_fitted = model.is_fitted()
    elif is_a(model, "xgboost", "Booster"):
        is_fitted = _has_trees(model)
    else:
        is_fitted = is_a(model, "lightgbm", "Booster") or hasattr(model, "n_features_in_")
    if not is_fitted:
        raise ModelError(f"the {type(model).__name__} is not fitted")


def check_unchanged(model: Any) -> None:
    """Refuse a model or a step whose prediction goes through code that is not its library's."""
    if method := overridden(model):
        raise UnsupportedModelError(f"pdte does not evaluate a {type(model).__name__}: it has its own {method}")


def own_answers(model: Any, rows: Any) -> tuple[Any, Any]:
    """What a model's `predict` gives, and its `predict_proba` if it has one."""
    if is_a(model, "xgboost", "Booster"):
        from xgboost import DMatrix

        return model.predict(DMatrix(rows, enable_categorical=True)), None
    return model.predict(rows), model.predict_proba(rows) if hasattr(model, "predict_proba") else None


def hinge_margins(model: Any, rows: Any) -> Any:
    """The scores under XGBoost's hinge, whose answers do not show how close they were. Otherwise None."""
    if not is_a(model, "xgboost", "Booster", "XGBModel"):
        return None
    from xgboost import DMatrix

    booster = model.get_booster() if is_a(model, "xgboost", "XGBModel") else model
    if json.loads(booster.save_config())["learner"]["objective"]["name"] != "binary:hinge":
        return None
    return model.predict(DMatrix(rows, enable_categorical=True) if model is booster else rows, output_margin=True)


def takes_codes(model: Any) -> bool:
    """Whether a model that was fitted on categories reads their codes in an array."""
    return any(
        is_a(own, "xgboost", "Booster", "XGBModel") or is_a(own, "lightgbm", "Booster", "LGBMModel")
        for own in given_the_rows(model)
    )


def given_the_rows(model: Any) -> list[Any]:
    """A model, and those of its members that get its rows as they come."""
    model = unfrozen(model)
    members = [own.estimator for own in getattr(model, "calibrated_classifiers_", [])]
    if is_a(model, "sklearn", "VotingClassifier", "VotingRegressor", "MultiOutputRegressor"):
        members = getattr(model, "estimators_", [])
    elif is_a(model, "sklearn", "BaseThresholdClassifier", "TransformedTargetRegressor", "BaseSearchCV"):
        names = ("estimator_", "regressor_", "best_estimator_", "estimator")
        members = [getattr(model, name) for name in names if hasattr(model, name)][:1]
    return [model, *(own for member in members for own in given_the_rows(member))]


def rounds_to_single(model: Any, rows: Any) -> bool:
    """Whether it is LightGBM, given an array or a list that is neither of the two usual floats."""
    if not is_a(model, "lightgbm", "Booster", "LGBMModel") or hasattr(rows, "columns"):
        return False
    dtype = rows.dtype if hasattr(rows, "dtype") else np.asarray(rows).dtype
    # scikit-learn's checks come first in the wrapper, and make doubles of an array of objects.
    is_converted = dtype.kind == "O" and hasattr(rows, "dtype") and is_a(model, "lightgbm", "LGBMModel")
    return dtype not in (np.float32, np.float64) and not is_converted


def _has_trees(booster: Any) -> bool:
    try:
        return bool(booster.num_boosted_rounds())
    except ValueError:
        return False


def categories(model: Any, example: Table) -> Json:
    """A schema's categories, where the library itself goes by the types in the frame that it is given."""
    if is_a(model, "lightgbm", "Booster", "LGBMModel"):
        # It keeps the lists, but not which columns had them.
        booster = getattr(model, "booster_", model)
        found, lists = _categorical(booster.feature_name(), example), booster.pandas_categorical or []
        return dict(zip(found, lists, strict=True)) if len(found) == len(lists) else {}
    if is_a(model, "xgboost", "Booster", "XGBModel"):
        booster = model.get_booster() if is_a(model, "xgboost", "XGBModel") else model
        # Before 3.1 it keeps no lists at all.
        if not hasattr(booster, "get_categories"):
            return _categorical(booster.feature_names or [], example)
    return {}


def _categorical(names: list[str], example: Table) -> Json:
    """Those of some features that are pandas categories, each with its list."""
    dtypes = zip(names, example.dtypes_of(names, len(names)), strict=True)
    return {name: dtype.categories for name, dtype in dtypes if str(dtype) == "category"}


def _xgboost(model: Any) -> Json:
    if is_a(model, "xgboost", "Booster"):
        # Unlike the wrapper's, a booster's own `predict` uses every tree.
        booster = model.copy()
        booster.set_attr(best_iteration=None, scikit_learn=None)
        gives_class = json.loads(booster.save_config())["learner"]["objective"]["name"] == "multi:softmax"
        return {"model": booster.save_raw("json").decode(), "predicts": "label" if gives_class else "probabilities"}
    booster = model.get_booster().copy()
    kind = "classifier" if is_a(model, "xgboost", "XGBClassifier") else "regressor"
    booster.set_attr(scikit_learn=json.dumps({"_estimator_type": kind}))
    has_marker = model.missing is not None and not math.isnan(model.missing)
    return {"model": booster.save_raw("json").decode(), "schema": {"missing": model.missing} if has_marker else {}}


def _lightgbm(model: Any) -> Json:
    text = getattr(model, "booster_", model).model_to_string()
    if is_a(model, "lightgbm", "LGBMModel"):
        _check_whole_sums(model, text)
        if not is_a(model, "lightgbm", "LGBMClassifier"):
            return {"model": text, "predicts": "values"}
    # Under an objective of the user's own, even a classifier gives bare scores.
    if not is_a(model, "lightgbm", "LGBMClassifier") or callable(model.objective_):
        return {"model": text, "predicts": "probabilities"}
    labels = list(model.classes_)
    if len(labels) == 1:
        # It still gives the probability of a second class, whose label has to be of the same type.
        only = labels[0]
        labels.append(f"not {only}" if isinstance(only, str) else type(only)(not only))
    return {"model": text, "schema": {"labels": [str(label) for label in labels]}}


def _check_whole_sums(model: Any, text: str) -> None:
    """LightGBM's wrapper hands its parameters to each prediction. A regression never stops early."""
    stops = str(model.get_params().get("pred_early_stop", False)).lower() in ("true", "1", "+")
    if stops and any(f"\nobjective={name}" in text for name in ("binary", "multiclass", "lambdarank", "rank_xendcg")):
        raise UnsupportedModelError(
            f"pdte does not evaluate a {type(model).__name__} with pred_early_stop, under which its predict leaves "
            "out trees. set_params(pred_early_stop=False) has it use them all"
        )


def _catboost(model: Any) -> Json:
    """Its own file, since its JSON loses some statistics."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.cbm")
        model.save_model(str(path))
        document = {"cbm": base64.b64encode(path.read_bytes()).decode()}
    if is_a(model, "catboost", "CatBoostClassifier"):
        return document | _catboost_classes(model, _catboost_loss(model.get_metadata()))
    # A regressor goes by its own parameters, which a sum of models lacks. The others give bare scores.
    kind = model._get_default_prediction_type() if is_a(model, "catboost", "CatBoostRegressor") else "RawFormulaVal"
    if kind not in CATBOOST_LOSSES:
        raise UnsupportedModelError(f"CatBoost's type of prediction {kind!r} is not supported")
    return document | {"loss": CATBOOST_LOSSES[kind]}


def _catboost_classes(model: Any, loss: str) -> Json:
    labels = [str(label) for label in model.classes_]
    if not labels:
        raise UnsupportedModelError("the CatBoostClassifier has no classes: it was converted from a regressor")
    if loss in ("MultiLogloss", "MultiCrossEntropy"):
        return {}
    is_column = loss.startswith("MultiClass") or len(labels) > 2
    return {"schema": {"labels": labels}, "predicts": "column" if is_column else "label"}


def _catboost_loss(info: Any) -> str:
    """A sum of models has its loss apart from their parameters."""
    of_sum, parameters = (json.loads(info.get(key, "") or "{}") for key in ("loss_function", "params"))
    loss = of_sum or parameters.get("loss_function", {})
    return str(loss if isinstance(loss, str) else loss.get("type", ""))


def _sklearn(model: Any) -> Json:
    from .trees import export

    try:
        return {"model": json.dumps(export(model), separators=(",", ":"))}
    except (TypeError, ValueError) as error:
        raise UnsupportedModelError(f"{type(model).__name__}: {error}") from None
