"""A fitted object as a bundle: its library's own file, and all that the file would lose."""

import json
from typing import Any

from .._answers import as_written
from .._errors import ModelError, SettingsError, UnsupportedModelError
from .._table import Table
from . import libraries
from .libraries import Json, is_a


def to_json(document: Any) -> str:
    """Compact JSON, in which the arrays and scalars of NumPy and pandas are lists and numbers."""

    def plain(value: Any) -> Any:
        if not hasattr(value, "tolist"):
            raise TypeError(f"JSON has no {type(value).__name__}")
        return value.tolist()

    return json.dumps(document, separators=(",", ":"), default=plain)


def bundle(model: Any, example: Table, schema: Json, *, is_single: bool) -> Json:
    """The document that `docs/models.md` specifies. `is_single` says that all numbers in rows are float32."""
    steps, estimator = _parts(model)
    write = libraries.writer(estimator)
    if write is None:
        raise UnsupportedModelError(
            f"pdte does not evaluate a {type(estimator).__name__}: it takes the tree models of XGBoost, LightGBM, "
            "CatBoost and scikit-learn, alone or at the end of a Pipeline, and a model's file as a path or as bytes"
        )
    libraries.check_unchanged(estimator)
    libraries.check_fitted(estimator)
    document: Json = {"format": "pdte-bundle", "version": 1, "schema": {}} | write(estimator)

    if steps:
        from .pipeline import describe

        if "feature_names" in schema:
            raise SettingsError("a schema describes a pipeline's last step, and cannot name the pipeline's features")
        document["pipeline"], example = describe(steps, estimator, example, is_single)
    document["schema"]["categories"] = libraries.categories(estimator, example)
    document["schema"] |= schema

    if "labels" in schema and document.get("predicts") == "values":
        document["predicts"] = "probabilities"
    labels = schema.get("labels", getattr(estimator, "classes_", None))
    if _look_like_numbers(labels):
        document["label_type"] = "text"
    return document


def _parts(model: Any) -> tuple[list[tuple[str, Any]], Any]:
    """The steps that come before the trees, with their names, and the estimator that has the trees."""
    steps: list[tuple[str, Any]] = []
    while True:
        if is_a(model, "sklearn", "Pipeline"):
            libraries.check_unchanged(model)
            *before, (_, model) = model.steps
            steps += [(name, step) for name, step in before if step not in (None, "passthrough")]
        elif is_a(model, "sklearn", "BaseSearchCV"):
            libraries.check_unchanged(model)
            if not hasattr(model, "best_estimator_"):
                raise ModelError(f"the {type(model).__name__} has no best_estimator_: fit it, with refit")
            model = model.best_estimator_
        else:
            return steps, model


def _look_like_numbers(labels: Any) -> bool:
    """Whether they are strings that a client would take for something else."""
    is_text = hasattr(labels, "__len__") and len(labels) > 0 and all(isinstance(label, str) for label in labels)
    return is_text and as_written(labels).dtype != object
