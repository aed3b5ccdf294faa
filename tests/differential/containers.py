"""The same rows in each container and type that Python's users have, and in each exporter's file."""

import re
import unicodedata
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from tables import as_given, pick


def floats(rows):
    return list(rows.select_dtypes("floating"))


def with_floats(rows, dtype):
    return rows.astype(dict.fromkeys(floats(rows), dtype))


def codes(rows):
    return rows.assign(**{name: rows[name].cat.codes.replace(-1, np.nan) for name in rows.select_dtypes("category")})


def polars(rows, dtype):
    def series(name):
        column = rows[name]
        values = column.astype(object).where(column.notna(), None).tolist()
        # The libraries take a date for its count, so it has to keep its unit.
        own = pl.Datetime(column.dt.unit) if column.dtype.kind == "M" else None
        return pl.Series(str(name), values, dtype=dtype if name in floats(rows) else own)

    return pl.DataFrame([series(name) for name in rows])


def decimals(rows):
    return rows.assign(**{name: rows[name].map(lambda x: Decimal(repr(x))) for name in floats(rows)})


def with_nat(rows):
    times = np.nan_to_num(rows.to_numpy(float)).astype(np.int64).astype("m8[ns]")
    times[0, 0] = np.timedelta64("NaT")
    return pd.DataFrame(times, columns=rows.columns)


def with_none(rows):
    return rows.astype(object).where(rows.notna(), None)


# A conversion may fail, or the library may not take its result. Another is drawn then.
CONTAINERS = {
    "as fitted": as_given,
    "float64": lambda rows: as_given(with_floats(rows, np.float64)),
    "float32": lambda rows: as_given(with_floats(rows, np.float32)),
    "float16": lambda rows: as_given(with_floats(rows, np.float16)),
    "nullable Float32": lambda rows: with_floats(rows, "Float32"),
    "lists": lambda rows: rows.to_numpy().tolist(),
    "lists of integers": lambda rows: rows.fillna(0).to_numpy(np.int64).tolist(),
    "integer array": lambda rows: rows.fillna(0).to_numpy(np.int64),
    "object array": lambda rows: rows.to_numpy(object),
    "array of codes": lambda rows: codes(rows).to_numpy(float),
    "masked array": lambda rows: np.ma.masked_greater(rows.to_numpy(float), 1),
    "Polars Float64": lambda rows: polars(rows, pl.Float64),
    "Polars Float32": lambda rows: polars(rows, pl.Float32),
    "Arrow": lambda rows: pa.Table.from_pandas(rows, preserve_index=False),
    "sparse frame": lambda rows: rows.astype(pd.SparseDtype(float, 0)),
    "Decimal": lambda rows: as_given(decimals(rows)),
    "None": lambda rows: as_given(with_none(rows)),
    "NaT": with_nat,
}


def truths(rows, true, false):
    return rows.assign(**{name: rows[name].map({True: true, False: false}) for name in rows.select_dtypes(bool)})


def by_r(rows):
    """As write.table with a comma, which has no heading above the row names."""
    table = truths(rows, "TRUE", "FALSE").set_axis([f"<{row + 1}>" for row in range(len(rows))])
    return re.sub(r"(?m)^<(\d+)>", r'"\1"', table.to_csv().removeprefix(","))


def exported(rng, rows, *, has_hashes):
    """An exporter's name, and its text for the rows. Those without names get pandas' own."""
    plain = "pandas", rows.to_csv()
    if isinstance(rows.columns, pd.RangeIndex):
        shuffled = rows.add_prefix("f").iloc[:, rng.permutation(rows.shape[1])]
        return pick(rng, plain, ("f0, f1 in another order", shuffled.to_csv()))
    # The last column of R's has a value, or its rows could as well end in a separator.
    return pick(
        rng,
        plain,
        plain,
        ("R", by_r(rows)) if rows.iloc[:, -1].notna().any() else plain,
        ("PostgreSQL", truths(rows, "t", "f").to_csv()),
        ("decomposed accents", unicodedata.normalize("NFD", rows.to_csv())) if not has_hashes else plain,
    )
