"""Each library's part of a bundle: its file, a schema, and what its `predict` gives."""

import json
import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import ModelError, UnsupportedModelError
from .._table import Table
from .overrides import overridden

Json = dict[str, Any]
# The losses under which CatBoost's regressor gives each type of prediction.
CATBOOST_LOSSES = {"RawFormulaVal": "RMSE", "Exponent": "Poisson", "RMSEWithUncertainty": "RMSEWithUncertainty"}


def is_a(model: Any, library: str, *names: str) -> bool:
    """As `isinstance`, without importing the library."""
    return any(kind.__name__ in names and kind.__module__.partition(".")[0] == library for kind in type(model).__mro__)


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
    return is_a(model, "xgboost", "Booster", "XGBModel") or is_a(model, "lightgbm", "Booster", "LGBMModel")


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
    from catboost import CatBoostError

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.json")
        try:
            model.save_model(str(path), format="json")
        except CatBoostError as error:
            raise UnsupportedModelError(f"CatBoost cannot write this model as JSON: {error}") from None
        file = json.loads(path.read_bytes())
    document: Json = {}
    if is_a(model, "catboost", "CatBoostClassifier"):
        loss, labels = _catboost_loss(file["model_info"]), [str(label) for label in model.classes_]
        if not labels:
            raise UnsupportedModelError("the CatBoostClassifier has no classes: it was converted from a regressor")
        if loss not in ("MultiLogloss", "MultiCrossEntropy"):
            is_column = loss.startswith("MultiClass") or len(labels) > 2
            document = {"schema": {"labels": labels}, "predicts": "column" if is_column else "label"}
    else:
        # A regressor goes by its own parameters, which a sum of models lacks. The others give bare scores.
        is_regressor = is_a(model, "catboost", "CatBoostRegressor")
        kind = model._get_default_prediction_type() if is_regressor else "RawFormulaVal"
        if kind not in CATBOOST_LOSSES:
            raise UnsupportedModelError(f"CatBoost's type of prediction {kind!r} is not supported")
        file["model_info"] = {"params": {"loss_function": {"type": CATBOOST_LOSSES[kind]}}}
    return document | {"model": json.dumps(file, separators=(",", ":"))}


def _catboost_loss(info: Json) -> str:
    """A sum of models has its loss apart from their parameters, in a string."""
    loss = info.get("loss_function", info.get("params", {}).get("loss_function", {}))
    return str((json.loads(loss) if isinstance(loss, str) else loss).get("type", ""))


def _sklearn(model: Any) -> Json:
    from .trees import export

    try:
        return {"model": json.dumps(export(model), separators=(",", ":"))}
    except (TypeError, ValueError) as error:
        raise UnsupportedModelError(f"{type(model).__name__}: {error}") from None
