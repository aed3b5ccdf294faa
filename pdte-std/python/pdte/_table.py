"""Rows in any of their containers, as columns of Python objects. No library but NumPy is imported."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._errors import RowsError

ONE_ROW = "For a single row, put it in a list"


@dataclass(frozen=True)
class Table:
    """What the compiled module reads. It asks only for the columns that the model has."""

    column: Callable[[int], list[Any]]
    # None for an empty list, which fits any model.
    width: int | None
    # Every column's name, or none.
    headings: list[str] = field(default_factory=list)
    # Every column's type in NumPy or pandas, or none.
    dtypes: list[Any] = field(default_factory=list)

    def dtypes_of(self, names: Sequence[str], count: int) -> list[Any]:
        """The type of each of a model's features, which have these names or none. None is unknown."""
        if names and self.headings and self.dtypes:
            # LightGBM keeps an underscore for a space.
            found = {name.replace(" ", "_"): dtype for name, dtype in zip(self.headings, self.dtypes, strict=True)}
            return [found.get(name.replace(" ", "_")) for name in names]
        return self.dtypes if len(self.dtypes) == count else [None] * count


def table(rows: Any) -> Table:
    """Open an array, a frame, or a list of lists or of dictionaries."""
    if hasattr(rows, "iloc") and rows.ndim == 2:
        names = [str(name) for name in rows.columns]
        return Table(lambda place: rows.iloc[:, place].tolist(), len(names), names, list(rows.dtypes))
    if hasattr(type(rows), "get_column"):
        return Table(lambda place: rows.to_series(place).to_list(), rows.width, rows.columns)
    if isinstance(rows, list | tuple):
        return _records(rows) if rows and _is_record(rows[0]) else _lists(rows)
    # Any other frame would lose its names as an array.
    if hasattr(rows, "__array__") and not hasattr(rows, "columns"):
        return _array(rows if isinstance(rows, np.ma.MaskedArray) else np.asarray(rows))
    hint = f". {ONE_ROW}" if isinstance(rows, Mapping) else ""
    raise RowsError(f"rows are a dense array, a pandas or Polars frame, or a list, not a {type(rows).__name__}{hint}")


def _array(rows: Any) -> Table:
    if rows.ndim != 2:
        raise RowsError(f"rows have two dimensions, and these have the shape {rows.shape}. {ONE_ROW}")
    width = rows.shape[1]
    return Table(lambda place: rows[:, place].tolist(), width, dtypes=[rows.dtype] * width)


def _is_record(row: Any) -> bool:
    """Whether a row names its values, as a dictionary and a pandas series do."""
    return hasattr(row, "keys")


def _lists(rows: Sequence[Any]) -> Table:
    for number, row in enumerate(rows):
        if not (isinstance(row, list | tuple) or (isinstance(row, np.ndarray) and row.ndim == 1)):
            raise RowsError(f"row {number} is a {type(row).__name__}, not a list of values. {ONE_ROW}", number)
        if len(row) != len(rows[0]):
            raise RowsError(f"row {number} has {len(row)} values, and row 0 has {len(rows[0])}", number)
    return Table(lambda place: [row[place] for row in rows], len(rows[0]) if rows else None)


def _records(rows: Sequence[Any]) -> Table:
    keys = list(rows[0].keys())

    def value(number: int, key: Any) -> Any:
        if not _is_record(rows[number]) or key not in rows[number]:
            raise RowsError(f"row {number} has no {key!r}. Give None where a value is missing", number, str(key))
        return rows[number][key]

    names = [str(key) for key in keys]
    return Table(lambda place: [value(number, keys[place]) for number in range(len(rows))], len(keys), names)
