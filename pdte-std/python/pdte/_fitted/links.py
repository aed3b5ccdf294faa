"""What follows the trees, as a bundle's "links": a list of steps, each of which appends values to a list."""

from collections.abc import Iterable, Sequence
from typing import Any

# A value's place in that list.
Value = int
# Stands for the end of a curve that has none.
FAR = 1e300


class Links:
    """The steps so far. Nothing is computed here, and values that no output needs cost nothing."""

    def __init__(self) -> None:
        self.steps: list[list[Any]] = []
        self._values = 0

    def add(self, count: int, *step: Any) -> list[Value]:
        """A step that appends so many values."""
        self.steps.append(list(step))
        self._values += count
        return list(range(self._values - count, self._values))

    def sum(self, values: Sequence[Value], weights: Iterable[float], constant: float = 0) -> Value:
        """A constant, plus weighted values."""
        return self.add(1, "sum", float(constant), values, [float(weight) for weight in weights])[0]

    def affine(self, value: Value, factor: float, offset: float = 0) -> Value:
        """`factor` times a value, plus `offset`."""
        return self.sum([value], [factor], offset)

    def of(self, function: str, value: Value) -> Value:
        """The "exp", "log", "logistic" or "normal" of a value."""
        return self.add(1, function, [value])[0]

    def together(self, function: str, values: Sequence[Value]) -> list[Value]:
        """The "softmax" of some values, or with "normalize" each over their sum."""
        return self.add(len(values), function, values)

    def curve(self, value: Value, xs: Iterable[float], ys: Iterable[float]) -> Value:
        """The line through some knots, which is level beyond them."""
        return self.add(1, "curve", value, [float(x) for x in xs], [float(y) for y in ys])[0]

    def ramp(self, value: Value) -> Value:
        """A value, or 0 if that is more."""
        return self.curve(value, [0, FAR], [0, FAR])

    def power(self, value: Value, exponent: float) -> Value:
        """A power of a value that is not negative."""
        return self.of("exp", self.affine(self.of("log", value), exponent))

    def both_classes(self, second: Value) -> list[Value]:
        """The probabilities of two classes."""
        return [self.affine(second, -1, 1), second]

    def average(self, members: Sequence[Sequence[Value]], weights: Sequence[float] | None = None) -> list[Value]:
        """For each place in the members' lists, their weighted mean."""
        weights = [1.0] * len(members) if weights is None else weights
        return [
            self.sum(values, (weight / sum(weights) for weight in weights)) for values in zip(*members, strict=True)
        ]
