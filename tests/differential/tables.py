"""Random tables of the kinds that people train on, and targets for them."""

import numpy as np
import pandas as pd

WORDS = [
    ["north", "north ", " south", "south", '"south"'],
    ["Bern", "Genève", "Köln", "Zürich", "東京"],
    ["a,b", "new;sale", 'say "no"', "two\nlines", "tab\there", "#1"],
    ["A+", "A-", "NA", "None", "*", "+"],
    ["1", "01", "1.0", "x"],
    [f"shop {number}" for number in range(40)],
    # Most of these are seen once or twice, and are dropped or pooled.
    [*["Acme"] * 150, *["Initech"] * 100, *(f"person {number}" for number in range(40))],
]
NUMBERED = [[1, 2, 3, 4], [0, 1, 2], [10, 20, 50667], [-5, 0, 7], [0.1, 0.2, 0.7], [2**40, 2**40 + 1, 5]]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def some(rng, **options):
    """About a third of the options, each with one of its values."""
    return {name: pick(rng, *values) for name, values in options.items() if rng.random() < 0.35}


def numbers(rng, count):
    normal = rng.normal(size=count)
    return pick(
        rng,
        normal,
        normal.round(2),
        (normal * 5).round(1),
        normal.round(2) * 1e-40,
        np.where(normal < 0, 0, normal.round(2)),
        rng.integers(0, 2, count) == 1,
        rng.integers(0, 5, count),
        1_700_000_000 + rng.integers(0, 500, count),
        1_700_000_000_000 + rng.integers(0, 10**6, count),
        1.7e9 + rng.integers(0, 5000, count) / 1000,
    )


def table(rng, *, gaps=True, categories=(), ordered=False, share=0.4):
    """300 rows, and a score that depends on every column. That share are categories, from those lists."""
    count, columns, score = 300, {}, 0
    for number in range(rng.integers(1, 7)):
        name = pick(rng, f"x{number}", f"Col {number}", f"größe_{number}")
        if categories and rng.random() < share:
            names = pick(rng, *categories)
            codes = rng.integers(0, len(names), count)
            column = pd.Series(pd.Categorical([names[code] for code in codes], ordered=ordered and rng.random() < 0.2))
            score += rng.normal(size=len(names))[codes]
        else:
            column = pd.Series(numbers(rng, count))
            score += np.sin(column.rank().to_numpy() / count * rng.uniform(2, 9))
        if gaps and column.dtype != bool and rng.random() < 0.4:
            absent = rng.random(count) < 0.15
            column, score = column.mask(absent), score + absent * rng.normal()
        columns[name] = column
    return pd.DataFrame(columns), score + rng.normal(size=count) / 5


def wild(rng, score):
    """Now and then on another scale, or with a few values that dwarf the rest, as a fill value does."""
    scaled = (score + pick(rng, 0, 25)) * pick(rng, 1, 1, 1, 1e-9, 1e7)
    is_outlier = (rng.random() < 0.3) & (score > np.quantile(score, 0.9))
    return np.where(is_outlier, np.abs(scaled).max() * 10.0 ** rng.integers(3, 18), scaled)


def tied(rng):
    """Few distinct rows with random classes, so that many get as many votes for one class as for another."""
    data = pd.DataFrame(rng.integers(0, 3, (120, 4)), columns=list("abcd"))
    return data, labelled(rng, rng.integers(0, pick(rng, 2, 3, 4), len(data)))


def probes(rng, data, *, gaps=True):
    """Rows to predict: some of the table's, and some with numbers midway between its own, or missing."""
    rows = data.iloc[:80].copy()
    for name in rows.select_dtypes(float):
        seen = np.unique(data[name].dropna())
        if len(seen) > 1:
            at = rng.integers(0, len(seen) - 1, 40)
            midway = (seen[at] + seen[at + 1]) / 2
            rows.loc[40:, name] = pick(rng, midway, midway.round(2), np.nextafter(midway, np.inf))
        if gaps:
            rows.loc[rng.integers(0, 80, 3), name] = np.nan
    return rows


def has_categories(data):
    return any(isinstance(kind, pd.CategoricalDtype) for kind in data.dtypes)


def unnamed(rng, data):
    """Sometimes the same numbers without names, as a NumPy array has them."""
    is_numbers = all(kind.kind in "biuf" for kind in data.dtypes)
    return pd.DataFrame(data.to_numpy(dtype=float)) if is_numbers and rng.random() < 0.25 else data


def as_given(data):
    return data.to_numpy() if isinstance(data.columns, pd.RangeIndex) else data


def classes(rng, score, count):
    """Classes from 0. Now and then all rows have the first."""
    if rng.random() < 0.04:
        return np.zeros(len(score), dtype=int)
    return np.digitize(score, np.quantile(score, np.arange(1, count) / count))


def labelled(rng, classes):
    names = pick(rng, [0, 1, 2, 3], [1, 2, 3, 4], [-1, 1, 5, 9], ["no", "yes, mostly", "größer", "b"])
    return np.array(names)[classes]
