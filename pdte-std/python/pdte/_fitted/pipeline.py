"""A bundle's "pipeline": the way from a row's features to the inputs of each member."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from .._errors import ModelError
from .._table import Table, date_unit, is_nullable
from . import documents, features, libraries
from .columns import (
    DOUBLE,
    ROUND,
    SINGLE,
    Arithmetic,
    Bins,
    Column,
    Lookup,
    Matrix,
    Member,
    Replace,
    Smooth,
    Step,
    Steps,
    numpy_type,
)
from .libraries import Json, is_a
from .monotone import tabulate
from .transformers import check, follow

# NumPy's number for a missing date.
NOT_A_TIME = float(np.iinfo(np.int64).min)


def describe(members: Sequence[Member], example: Table, schema: Json, *, is_single: bool, takes_dates: bool) -> Json:
    """A bundle's "pipeline", and any "dates". Each member gets the schema, and the categories that the example shows.

    Each container has its own rules for the type that a step computes in. So the steps are run on a sample of the
    example, and show it. Where they take no such sample, the columns' types tell, and else all are doubles.
    """
    names, count = _features(members, example)
    dtypes = example.dtypes_of(names, count)
    types = [SINGLE if is_single else numpy_type(dtype) for dtype in dtypes]
    units = {feature: unit for feature, dtype in enumerate(dtypes) if takes_dates and (unit := date_unit(dtype))}
    starts = [(Replace(math.nan, NOT_A_TIME),) if feature in units else () for feature in range(count)]
    matrix = Matrix([Column(feature, types[feature], starts[feature]) for feature in range(count)])
    sample = None if is_single else example.sample(example.places_of(names))

    # What a step has learnt to leave out. That is part of the model, so a card must not show it.
    discarded: list[Column] = []
    # What each run of steps gives, since members share their first ones.
    after: dict[tuple[int, ...], tuple[Matrix, Any]] = {(): (matrix, sample)}
    inputs = []
    for member in members:
        run: tuple[int, ...] = ()
        for name, step in member.steps:
            given, run = after[run], (*run, id(step))
            if run not in after:
                after[run] = follow(name, step, *given, discarded)
        unchanged = [None if column.steps else dtypes[column.feature] for column in after[run][0].columns]
        shown = libraries.categories(member.estimator, Table(lambda _: [], len(unchanged), dtypes=unchanged))
        member.document["schema"] |= {"categories": shown} | schema
        inputs.append(_as_read(member.estimator, *after[run]))
    _tabulate_smooth_steps(members, inputs)

    columns = [column for own in inputs for column in own]
    pipeline = features.describe(names, count, columns, discarded)
    pipeline["row_type"] = _row_type(columns + discarded, types)
    is_bare = [
        is_a(member.estimator, "lightgbm", "LGBMModel") and not _scaled_in(own)
        for member, own in zip(members, inputs, strict=True)
    ]
    if len(members) > 1 and any(is_bare):
        pipeline["integers"] = "rounded"
    sent = sorted({column.feature for column in columns + discarded}) if names else range(count)
    if pipeline["row_type"] == "known" and _scaled_in(columns):
        for values, feature in zip(pipeline["features"], sent, strict=True):
            if types[feature].kind == "f" and "unlisted" not in values:
                values["type"] = "f32" if types[feature] == SINGLE and not is_nullable(dtypes[feature]) else "f64"
    dates = {names[feature] if names else str(feature): units[feature] for feature in sent if feature in units}
    return {"pipeline": pipeline} | ({"dates": dates} if dates else {})


def _features(members: Sequence[Member], example: Table) -> tuple[list[str], int]:
    """The names of a row's features, or none, and their count."""
    firsts = [_first(member.steps) if member.steps else member.estimator for member in members]
    # LightGBM keeps an underscore for a space, so another's names are better.
    first = min(firsts, key=lambda own: is_a(own, "lightgbm", "LGBMModel"))
    names = [str(name) for name in getattr(first, "feature_names_in_", getattr(first, "feature_names_", []))]
    count = len(names) or first.n_features_in_
    if is_a(first, "lightgbm", "LGBMModel"):
        headings = {heading.replace(" ", "_"): heading for heading in example.headings}
        names = [headings.get(name, name) for name in names]
    is_made_up = any(names == [f"{prefix}{feature}" for feature in range(count)] for prefix in ("", "Column_"))
    return [] if is_made_up and not members[0].steps else names, count


def _first(steps: Steps) -> Any:
    """The step that saw the rows as they came."""
    if not steps:
        raise ModelError("a Pipeline inside the pipeline has no steps")
    name, step = steps[0]
    if isinstance(step, Pipeline):
        return _first(libraries.steps_at_prediction(step, step.steps))
    check(name, step)
    return step


def _as_read(estimator: Any, matrix: Matrix, sample: Any) -> list[Column]:
    """The columns, with what a library does to them before its trees."""
    columns = matrix.columns
    if matrix.is_sparse and is_a(estimator, "xgboost", "XGBModel"):
        columns = [column.then(column.dtype, Replace(0.0, math.nan)) for column in columns]
    if sample is not None and libraries.rounds_to_single(estimator, sample):
        columns = [column.then(SINGLE, ROUND) for column in columns]
    return columns


def _tabulate_smooth_steps(members: Sequence[Member], inputs: Sequence[Sequence[Column]]) -> None:
    """Give each its bins, from the last to the first. The compiled module takes the splits back as far as that step."""

    def places(column: Column) -> list[int]:
        return [place for place, step in enumerate(column.steps) if isinstance(step, Smooth)]

    for depth in reversed(range(max(len(places(column)) for columns in inputs for column in columns))):
        cuts: dict[Step, list[float]] = defaultdict(list)
        for member, columns in zip(members, inputs, strict=True):
            found = {at: places(column)[depth] for at, column in enumerate(columns) if len(places(column)) > depth}
            later = [column.steps[found[at] + 1 :] if at in found else () for at, column in enumerate(columns)]
            rest = [{"feature": at, "steps": features.of_numbers(steps)} for at, steps in enumerate(later)]
            own = documents.read(member.document | {"pipeline": {"features": [{}] * len(rest), "inputs": rest}}).cuts
            for at, place in found.items():
                cuts[columns[at].steps[place]] += own[at]
        for step, numbers in cuts.items():
            assert isinstance(step, Smooth)
            step.bins = tabulate(step, np.unique(numbers))


def _scaled_in(columns: list[Column]) -> set[np.dtype[Any]]:
    """The types in which features are first computed on."""
    scaled_in: set[np.dtype[Any]] = set()
    for column in columns:
        steps = [step for step in column.steps if not isinstance(step, Replace)]
        first = next((step for step in steps if step != ROUND), None)
        if isinstance(first, Arithmetic | Bins | Smooth):
            scaled_in.add(SINGLE if steps[0] == ROUND else DOUBLE)
    return scaled_in


def _row_type(columns: list[Column], types: list[np.dtype[Any]]) -> str:
    """The type that it scales in, if that is also the one type of its rows' floats."""
    scaled_in = _scaled_in(columns)
    numbers = {column.feature for column in columns if not any(isinstance(step, Lookup) for step in column.steps)}
    floats = {types[feature] for feature in numbers if types[feature].kind == "f"}
    if len(scaled_in) != 1 or not floats <= scaled_in:
        return "known"
    return "f32" if SINGLE in scaled_in else "f64"
