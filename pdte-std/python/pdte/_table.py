"""Rows in any of their containers, as columns of Python objects. No library but NumPy is imported."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ._errors import RowsError

ONE_ROW = "For a single row, put it in a list"
MASKED = (
    "the rows are a masked array, and the libraries read what lies under a mask. "
    "Give rows.filled(np.nan) for missing values, or else rows.data"
)
# The most rows that a fitted object is itself asked about.
SAMPLE_ROWS = 256
ARROW_FLOATS = {"halffloat": "float16", "float": "float32", "double": "float64"}

Container = Literal["pandas", "polars", "arrow", "array", "lists", "records"]


@dataclass(frozen=True)
class Table:
    """What the compiled module reads. It asks only for the columns that the model has."""

    column: Callable[[int], list[Any]]
    # None for an empty list, which fits any model.
    width: int | None
    # Every column's name, or none.
    headings: list[str] = field(default_factory=list)
    # Every column's type in NumPy, pandas, Polars or Arrow, or none.
    dtypes: list[Any] = field(default_factory=list)
    container: Container = "records"
    # The rows as they were given.
    rows: Any = ()
    # An array or a list of lists as NumPy has it, if it holds nothing but numbers.
    numbers: NDArray[Any] | None = None

    def dtypes_of(self, names: Sequence[str], count: int) -> list[Any]:
        """The type of each of a model's features, which have these names or none. None is unknown."""
        if names and self.headings and self.dtypes:
            # LightGBM keeps an underscore for a space.
            found = {name.replace(" ", "_"): dtype for name, dtype in zip(self.headings, self.dtypes, strict=True)}
            return [found.get(name.replace(" ", "_")) for name in names]
        return self.dtypes if len(self.dtypes) == count else [None] * count

    def places_of(self, names: Sequence[str]) -> list[int] | None:
        """The columns with exactly these names, if there are any and it has them all."""
        places = {name: place for place, name in enumerate(self.headings)}
        return [places[name] for name in names] if names and places.keys() >= set(names) else None

    def changed(self, place: int, change: Callable[[int, Any], Any]) -> "Table":
        """The table with a function of each row's number and value in one column."""

        def column(asked: int) -> list[Any]:
            values = self.column(asked)
            return [change(row, value) for row, value in enumerate(values)] if asked == place else values

        return replace(self, column=column)

    def sample(self, places: Sequence[int] | None = None) -> Any:
        """A copy of some evenly spaced rows, in the same container, or None if no library takes that.

        Of a frame it has the columns in `places`.
        """
        count = len(self.rows)
        chosen = np.linspace(0, count - 1, min(count, SAMPLE_ROWS)).round().astype(int)
        columns = list(range(self.width or 0) if places is None else places)
        if count == 0 or self.container == "records":
            return None
        if self.container == "pandas":
            return self.rows.iloc[chosen, columns].copy()
        if self.container == "polars":
            return self.rows[chosen.tolist(), columns]
        if self.container == "arrow":
            return self.rows.take(chosen).select(columns)
        if self.container == "array":
            return self.rows[chosen]
        # One float anywhere makes floats of all, so the sample takes its type from the whole.
        return [self.rows[row] for row in chosen] if self.numbers is None else list(map(list, self.numbers[chosen]))


def float_bits(dtype: Any) -> int | None:
    """The width of a type of floats, in any library."""
    if isinstance(dtype, np.dtype):
        return 8 * dtype.itemsize if dtype.kind == "f" else None
    name = str(getattr(dtype, "numpy_dtype", dtype))
    name = ARROW_FLOATS.get(name, name)
    found = re.match(r"(?:Sparse\[)?float(\d+)", name, re.IGNORECASE)
    return int(found[1]) if found else None


def is_nullable(dtype: Any) -> bool:
    """Whether it is a type of Polars', of Arrow's, or of pandas' with a mask. A scaler makes doubles of those."""
    return dtype is not None and not isinstance(dtype, np.dtype)


def date_unit(dtype: Any) -> str | None:
    """NumPy's name for the unit of a type of dates, in any library."""
    found = re.match(r"(?:datetime64\[|timestamp\[|Datetime\(time_unit=')(D|[mun]?s)\b", str(dtype))
    return found[1] if found else "D" if str(dtype) in ("Date", "date32[day]") else None


def table(rows: Any) -> Table:
    """Open an array, a frame, or a list of lists or of dictionaries."""
    if hasattr(rows, "iloc") and rows.ndim == 2:
        names = [str(name) for name in rows.columns]
        return Table(lambda place: rows.iloc[:, place].tolist(), len(names), names, list(rows.dtypes), "pandas", rows)
    if hasattr(type(rows), "get_column"):
        return Table(
            lambda place: _polars(rows.to_series(place)), rows.width, rows.columns, rows.dtypes, "polars", rows
        )
    if hasattr(rows, "column_names") and hasattr(rows, "schema"):
        return Table(
            lambda place: _arrow(rows.column(place)),
            rows.num_columns,
            rows.column_names,
            rows.schema.types,
            "arrow",
            rows,
        )
    if isinstance(rows, list | tuple):
        return _records(rows) if rows and _is_record(rows[0]) else _lists(rows)
    # Any other frame would lose its names as an array.
    if hasattr(rows, "__array__") and not hasattr(rows, "columns"):
        return _array(rows)
    hint = f". {ONE_ROW}" if isinstance(rows, Mapping) else ""
    raise RowsError(
        f"rows are a dense array, a pandas, Polars or Arrow table, or a list, not a {type(rows).__name__}{hint}"
    )


def _polars(series: Any) -> list[Any]:
    """Among numbers, a null reaches every library as NaN."""
    values: list[Any] = series.to_list()
    return [math.nan if value is None else value for value in values] if series.dtype.is_numeric() else values


def _arrow(column: Any) -> list[Any]:
    """As for Polars."""
    values: list[Any] = column.to_pylist()
    return [math.nan if value is None else value for value in values] if is_arrow_number(column.type) else values


def is_arrow_number(dtype: Any) -> bool:
    """Whether one of Arrow's types is of integers or of floats."""
    return str(dtype).startswith(("int", "uint")) or str(dtype) in ARROW_FLOATS


def _array(given: Any) -> Table:
    if isinstance(given, np.ma.MaskedArray) and np.ma.is_masked(given):
        raise RowsError(MASKED)
    rows = np.asarray(given)
    if rows.ndim != 2:
        raise RowsError(f"rows have two dimensions, and these have the shape {rows.shape}. {ONE_ROW}")
    if rows.dtype.kind == "m":
        raise RowsError(f"the rows have the type {rows.dtype}: give times as the numbers that the model was fitted on")
    width = rows.shape[1]
    # As a list, dates in nanoseconds would be bare integers.
    listed = list if rows.dtype.kind == "M" else np.ndarray.tolist
    return Table(lambda place: listed(rows[:, place]), width, [], [rows.dtype] * width, "array", rows, _numbers(rows))


def _numbers(rows: Any) -> NDArray[Any] | None:
    try:
        array = np.asarray(rows)
        if array.dtype == object and not any(isinstance(value, str | bytes) for value in array.flat):
            array.astype(float)
            return array
    except (ArithmeticError, TypeError, ValueError):
        return None
    return array if array.dtype.kind in "biuf" and array.ndim == 2 else None


def _is_record(row: Any) -> bool:
    """Whether a row names its values, as a dictionary and a pandas series do."""
    return hasattr(row, "keys")


def _lists(rows: Sequence[Any]) -> Table:
    for number, row in enumerate(rows):
        if not (isinstance(row, list | tuple) or (isinstance(row, np.ndarray) and row.ndim == 1)):
            raise RowsError(f"row {number} is a {type(row).__name__}, not a list of values. {ONE_ROW}", number)
        if len(row) != len(rows[0]):
            raise RowsError(f"row {number} has {len(row)} values, and row 0 has {len(rows[0])}", number)
        if np.ma.is_masked(row):
            raise RowsError(MASKED, number)
    if not rows:
        return Table(lambda _: [], None)
    width, numbers = len(rows[0]), _numbers(rows)
    dtypes = [] if numbers is None else [numbers.dtype] * width
    return Table(lambda place: [row[place] for row in rows], width, [], dtypes, "lists", rows, numbers)


def _records(rows: Sequence[Any]) -> Table:
    keys = list(rows[0].keys())

    def value(number: int, key: Any) -> Any:
        if not _is_record(rows[number]) or key not in rows[number]:
            raise RowsError(f"row {number} has no {key!r}. Give None where a value is missing", number, str(key))
        return rows[number][key]

    names = [str(key) for key in keys]
    return Table(lambda place: [value(number, keys[place]) for number in range(len(rows))], len(keys), names)
