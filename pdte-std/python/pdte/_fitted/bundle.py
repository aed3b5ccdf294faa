"""A fitted object as a bundle: its library's own file, and all that the file would lose."""

import warnings
from typing import Any

from .._answers import as_written
from .._errors import SettingsError
from .._table import Table, date_unit
from . import libraries
from .columns import Member
from .libraries import Json, is_a


def bundle(model: Any, example: Table, schema: Json, *, is_single: bool) -> Json:
    """The document that `docs/models.md` specifies. `is_single` says that all numbers in rows are float32."""
    steps, estimator = libraries.parts(model)
    document: Json = {"dates": schema.pop("dates")} if "dates" in schema else {}
    if libraries.is_composite(estimator):
        from .composites import Composite

        composite = Composite(steps, estimator)
        members, labels = composite.members, schema.pop("labels", composite.labels)
        document |= composite.document() | {"labels": list(map(str, labels))}
    else:
        members = [Member(steps, estimator, libraries.write(estimator))]
        labels = schema.get("labels", getattr(estimator, "classes_", None))

    takes_dates = "dates" not in document and _takes_dates(model, example)
    if steps or takes_dates or "links" in document:
        from .pipeline import describe

        if "feature_names" in schema:
            raise SettingsError("a schema describes a pipeline's last step, and cannot name the pipeline's features")
        document |= describe(members, example, schema, is_single=is_single, takes_dates=takes_dates)
    else:
        members[0].document["schema"] |= {"categories": libraries.categories(estimator, example)} | schema

    if "links" in document:
        document["members"] = [member.document for member in members]
    else:
        document |= members[0].document
    if "labels" in schema and document.get("predicts") == "values":
        document["predicts"] = "probabilities"
    if _look_like_numbers(labels):
        document["label_type"] = "text"
    return document


def _takes_dates(model: Any, example: Table) -> bool:
    """Whether the example has dates, which the model itself counts in their own unit."""
    if not any(map(date_unit, example.dtypes)) or not is_a(model, "sklearn", "BaseEstimator"):
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model.predict(example.sample(example.places_of(list(map(str, getattr(model, "feature_names_in_", []))))))
        except Exception:  # Each library has errors of its own for rows that it does not take.
            return False
    return True


def _look_like_numbers(labels: Any) -> bool:
    """Whether they are strings that a client would take for something else."""
    is_text = hasattr(labels, "__len__") and len(labels) > 0 and all(isinstance(label, str) for label in labels)
    return is_text and as_written(labels).dtype != object
