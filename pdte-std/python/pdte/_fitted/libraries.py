"""Each library's part of a bundle: its file, a schema, and what its `predict` gives."""

import json
import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._errors import ModelError, UnsupportedModelError
from .._table import Table

Json = dict[str, Any]
NAMES = ("catboost", "lightgbm", "sklearn", "xgboost")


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
    # Under an objective of the user's own, even a classifier gives bare scores.
    if not is_a(model, "lightgbm", "LGBMClassifier") or callable(model.objective_):
        return {"model": text, "predicts": "probabilities"}
    labels = list(model.classes_)
    if len(labels) == 1:
        # It still gives the probability of a second class, whose label has to be of the same type.
        only = labels[0]
        labels.append(f"not {only}" if isinstance(only, str) else type(only)(not only))
    return {"model": text, "schema": {"labels": [str(label) for label in labels]}}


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
        loss, labels = model.get_all_params().get("loss_function", ""), [str(label) for label in model.classes_]
        if loss not in ("MultiLogloss", "MultiCrossEntropy"):
            is_column = loss.startswith("MultiClass") or len(labels) > 2
            document = {"schema": {"labels": labels}, "predicts": "column" if is_column else "label"}
    elif not is_a(model, "catboost", "CatBoostRegressor"):
        # The others give bare scores, whatever their loss.
        file["model_info"] = {"loss_function": {"type": "RMSE"}}
    return document | {"model": json.dumps(file, separators=(",", ":"))}


def _sklearn(model: Any) -> Json:
    from .trees import export

    try:
        return {"model": json.dumps(export(model), separators=(",", ":"))}
    except (TypeError, ValueError) as error:
        raise UnsupportedModelError(f"{type(model).__name__}: {error}") from None
