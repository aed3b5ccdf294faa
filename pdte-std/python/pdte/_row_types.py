"""Where the type of the rows changes a library's answer.

The rule is that rows get the answer that the library gives for rows of their type. With the fitted object at
hand, they are first converted as it would convert them. A card or a file answers for one type, and cannot ask
the library, so there rows that it may read otherwise are refused.
"""

from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from . import _native
from ._errors import RowsError
from ._fitted.libraries import rounds_to_single, takes_codes
from ._table import Table, float_bits, is_arrow_number, is_nullable, table

# What stands for None where a pipeline does not know it. No category holds such a character.
UNKNOWN_NONE = "None\x1f"


def as_the_object_reads(model: Any, rows: Table, columns: _native.Columns, *, has_own_names: bool) -> Table:
    """The rows as the values that a fitted object takes them for. `has_own_names` says that no schema gave any."""
    if rows.numbers is not None and rounds_to_single(model, rows.rows):
        with np.errstate(over="ignore"):
            rows = replace(rows, column=table(rows.numbers.astype(np.float32)).column)
    for feature, place in enumerate(columns.places(rows)):
        names = columns.categories(feature)
        is_sparse = bool(rows.dtypes) and _is_sparse(rows.dtypes[place])
        if is_sparse and not takes_codes(model) and any(value != value for value in rows.column(place)):
            raise RowsError(
                "the rows have sparse columns with NaN, which scikit-learn takes for a number: give them dense"
            )
        if names and _is_bare_number(rows, place) and takes_codes(model) and has_own_names:
            rows = rows.changed(place, partial(_name_of_code, names, place))
        elif columns.keeps_none(feature) and names and _reaches_library(rows, columns):
            rows = rows.changed(place, lambda _, value: UNKNOWN_NONE if value is None else value)
        elif columns.keeps_none(feature):
            _refuse_objects(rows, columns, place)
    return rows


def check(rows: Table, columns: _native.Columns) -> None:
    """Refuse rows that the library behind a card or a file may read otherwise than as their values."""
    places = columns.places(rows)
    dtypes = [rows.dtypes[place] if rows.dtypes else None for place in places]
    if any(map(_is_sparse, dtypes)):
        raise RowsError(
            "the rows have sparse columns, whose zeros a pipeline may take for missing values. Give them dense, with "
            "NaN where a value is missing"
        )
    if columns.scales_at_precision and rows.container != "records":
        _check_floats([dtype for feature, dtype in enumerate(dtypes) if not columns.is_text(feature)], columns)
    _check_rounding(rows, columns)
    for feature, place in enumerate(places):
        column = rows.headings[place] if rows.headings else place
        if _is_bare_number(rows, place) and _may_be_boosters_category(columns, feature):
            raise RowsError(
                f"column {column!r} is a category, and where it holds bare numbers XGBoost and LightGBM take its "
                "codes for its values. Give the values in a pandas frame, in dictionaries, or as text",
                column=column,
            )
        own = columns.float_bits(feature)
        if (own or columns.scales_at_precision) and is_nullable(dtypes[feature]) and float_bits(dtypes[feature]) == 32:
            raise RowsError(
                f"column {column!r} has the nullable type {dtypes[feature]}, which some of scikit-learn's steps "
                "compute on as float32 and others as float64. Give it as one of those, in pandas or NumPy",
                column=column,
            )
        if own and rows.container != "records" and own != (float_bits(dtypes[feature]) or 64):
            raise RowsError(
                f"column {column!r}: the model is a pipeline that was saved for rows with float{own} there, and would "
                "scale these otherwise. Convert it, or save the model with rows like these as example=",
                column=column,
            )
        if columns.keeps_none(feature) or _is_encoded_without_none(columns, feature):
            _refuse_objects(rows, columns, place)


def _name_of_code(names: list[str], place: int, row: int, code: Any) -> Any:
    if code is None or code != code:
        return np.nan
    if not (0 <= code < len(names) and code == int(code)):
        raise RowsError(
            f"row {row}, column {place}: {code} is none of the codes 0 to {len(names) - 1}, which the model takes "
            "bare numbers for. Give the categories themselves in a pandas frame",
            row,
            place,
        )
    return names[int(code)]


def _reaches_library(rows: Table, columns: _native.Columns) -> bool:
    """Whether a library takes rows in this container, so that what it makes of None counts."""
    return rows.container != "records" and (bool(rows.headings) or not columns.has_names)


def _is_encoded_without_none(columns: _native.Columns, feature: int) -> bool:
    """Whether it is an encoder's column, as far as a card shows, and None is none of its categories."""
    return columns.has_own_rule(feature) and columns.is_text(feature) and "" not in columns.categories(feature)


def _refuse_objects(rows: Table, columns: _native.Columns, place: int) -> None:
    """Refuse what an encoder or an imputer takes as an object, and not for the float that pdte would send."""
    values = rows.column(place) if _reaches_library(rows, columns) else []
    column = rows.headings[place] if rows.headings else place
    if any(isinstance(value, Decimal) and (value.is_nan() or value != float(value)) for value in values):
        raise RowsError(f"column {column!r} holds a decimal that no float equals. Give it as a float", column=column)
    if any(value is None for value in values):
        raise RowsError(
            f"column {column!r} holds None, which the pipeline's encoder or imputer does not take for a missing "
            "value. Give NaN where it is missing",
            column=column,
        )


def _check_floats(dtypes: list[Any], columns: _native.Columns) -> None:
    """A scaler computes in the type of its rows, and the last bit can change an answer."""
    # Integers alone are scaled as doubles.
    widths = {bits for bits in map(float_bits, dtypes) if bits} or {64}
    own = 32 if columns.precision == "f32" else 64
    found = min(widths - {own}, default=own)
    if dtypes and found != own:
        raise RowsError(
            f"the model is a pipeline that answers for rows of float{own}, and would scale these as float{found}. "
            f"Convert them to float{own}, or give rows like these as example= where it is served or saved"
        )


def _check_rounding(rows: Table, columns: _native.Columns) -> None:
    numbers = rows.numbers
    if numbers is None or not columns.may_be_lightgbm or numbers.dtype in (np.float32, np.float64):
        return
    # A None only marks a missing value.
    if rows.container == "lists" and any(value is None for value in numbers.flat):
        return
    with np.errstate(over="ignore"):
        is_exact = np.array_equal(numbers.astype(np.float32), numbers.astype(np.float64), equal_nan=True)
    if not is_exact:
        raise RowsError(
            f"LightGBM rounds rows of the type {numbers.dtype} to float32, which would change these, and other "
            "libraries do not. Give them as float64, or as float32 for that rounding"
        )


def _is_bare_number(rows: Table, place: int) -> bool:
    """Whether a column holds numbers in a container that has no categories of them."""
    if rows.container == "polars":
        return bool(rows.dtypes[place].is_numeric())
    return is_arrow_number(rows.dtypes[place]) if rows.container == "arrow" else rows.numbers is not None


def _is_sparse(dtype: Any) -> bool:
    return str(dtype).startswith("Sparse")


def _may_be_boosters_category(columns: _native.Columns, feature: int) -> bool:
    """Whether a feature may be a booster's category, whose values are not their own codes."""
    names = columns.categories(feature)
    is_boosters = not columns.has_own_rule(feature) or columns.may_be_lightgbm
    are_codes = names == ["False", "True"] or all(name in (str(code), f"{code}.0") for code, name in enumerate(names))
    return columns.has_names and is_boosters and not are_codes
