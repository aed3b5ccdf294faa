"""A pipeline's columns as a bundle has them: the features that a client sends, and the model's inputs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._errors import UnsupportedModelError
from .columns import ROUND, Arithmetic, Bins, Column, Lookup, Replace, Smooth, Step, is_interval, is_nan
from .libraries import Json


def describe(names: Sequence[str], count: int, inputs: Sequence[Column], discarded: Sequence[Column]) -> Json:
    """A bundle's "pipeline". A feature that no step takes is left out if it has a name, and else ignored."""
    columns = defaultdict(list)
    for column in [*inputs, *discarded]:
        columns[column.feature].append(column)
    sent = sorted(columns) if names else range(count)
    features = {feature: Feature(columns[feature]) for feature in sent}
    places = {feature: place for place, feature in enumerate(sent)}
    return {
        "feature_names": [names[feature] for feature in sent] if names else [],
        "features": [feature.values() for feature in features.values()],
        "inputs": [
            {"feature": places[column.feature], "steps": features[column.feature].steps(column)} for column in inputs
        ],
    }


def of_numbers(steps: Sequence[Step]) -> list[list[Any]]:
    """Steps as a bundle has them, where they take no text."""
    return [_step(step, _operand) for step in steps]


def _start(column: Column) -> tuple[list[Replace], list[Step]]:
    """The replacements with which a column begins, and its steps from the first that does more than round."""
    steps = column.steps
    end = next((at for at, step in enumerate(steps) if step != ROUND and not isinstance(step, Replace)), len(steps))
    return [step for step in steps[:end] if isinstance(step, Replace)], list(steps[end:])


def _keeps_none(fills: list[Replace], rest: list[Step]) -> bool:
    """Whether a column's first step takes None for a value, and not for NaN."""
    if fills:
        return fills[0].keeps_none
    return bool(rest) and isinstance(rest[0], Lookup) and rest[0].categories is not None


class Feature:
    """One feature. It has an encoder's categories by name if they are text, or if nothing takes it as a number."""

    def __init__(self, columns: Sequence[Column]) -> None:
        starts = [_start(column) for column in columns]
        lookups = [(fills, rest[0]) for fills, rest in starts if rest and isinstance(rest[0], Lookup)]
        encoders = {lookup.categories: fills for fills, lookup in lookups if lookup.categories}
        known = [value for categories in encoders for value in categories.values]
        markers = [fill.marker for fills, _ in starts for fill in fills]
        markers += [key for _, lookup in lookups if not lookup.categories for key in lookup.keys]

        self._is_ignored = not columns
        is_text = any(isinstance(value, str) or is_interval(value) for value in known + markers)
        self._is_named = bool(encoders) and (is_text or len(lookups) == len(columns))
        # None is a category of its own where a step looks for it.
        has_none = None in known or None in markers
        self._keeps_none = not has_none and any(_keeps_none(*start) for start in starts)
        listed = [value for value in known + markers if not is_nan(value) and (has_none or value is not None)]
        self._names: dict[Any, str] = {}
        for value in listed if self._is_named else []:
            self._names.setdefault(value, _name(value))
        if len(set(self._names.values())) < len(self._names):
            raise UnsupportedModelError('a column with both None and "" among its categories is not supported')

        common = {value for categories in encoders for value in set(categories.values) - set(categories.pooled)}
        common |= set(markers)
        self._pooled = [code for code, value in enumerate(self._names) if value not in common]

        self._unlisted = "other"
        for categories, fills in encoders.items():
            takes_missing = any(map(self._is_missing, [*categories.values, *(fill.marker for fill in fills)]))
            if categories.is_closed and self._unlisted != "refused with missing":
                self._unlisted = "refused" if takes_missing else "refused with missing"

    def values(self) -> Json:
        """What its values are."""
        values: Json = {"none": "value"} if self._keeps_none else {}
        if self._is_named:
            pooled = {"pooled": self._pooled} if self._pooled else {}
            return {"categories": list(self._names.values()), "unlisted": self._unlisted, **pooled, **values}
        return {"unlisted": "other"} if self._is_ignored else values

    def steps(self, column: Column) -> list[list[Any]]:
        """The steps of one of its columns. Up to the first lookup, they know its categories by name."""
        if not self._is_named:
            return of_numbers(column.steps)
        fills, rest = _start(column)
        named, numeric = [*fills, *rest[:1]], rest[1:]
        return [_step(step, self._word) for step in named] + of_numbers(numeric)

    def _is_missing(self, value: Any) -> bool:
        return is_nan(value) or (value is None and None not in self._names)

    def _word(self, value: Any) -> str | None:
        return None if self._is_missing(value) else self._names.get(value, _name(value))


def _name(value: Any) -> str:
    if not (is_interval(value) or isinstance(value, str | int | float | np.number | np.bool_ | None)):
        raise UnsupportedModelError(f"a category of the type {type(value).__name__} is not supported")
    return "" if value is None else str(value)


def _operand(value: Any) -> Any:
    """A number or a string as JSON has it, where null is a missing value."""
    return None if value is None or is_nan(value) else value


def _step(step: Step, key: Callable[[Any], Any]) -> list[Any]:
    if isinstance(step, Arithmetic):
        return [step.name, *map(_operand, step.operands)]
    if isinstance(step, Smooth):
        assert step.bins is not None
        step = step.bins
    if isinstance(step, Bins):
        return ["bins", step.edges, list(map(_operand, step.values)), None]
    if isinstance(step, Replace):
        return ["replace", key(step.marker), key(step.fill)]
    return ["look up", list(map(key, step.keys)), list(map(_operand, step.values)), _operand(step.default)]
