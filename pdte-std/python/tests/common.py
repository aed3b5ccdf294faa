"""Data, small models and comparisons that the tests share."""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler

import pdte

ROOT = Path(__file__).resolve().parents[3]
EXAMPLES = ROOT / "pdte-std/examples"
# The command as cargo builds it, and not the one that the package installs.
COMMAND = ROOT / "target/debug/pdte"

_rng = np.random.default_rng(0)
PEOPLE = pd.DataFrame(
    {
        "id": [f"person {number}" for number in range(400)],
        "age": _rng.integers(18, 80, 400).astype(float),
        "net income": _rng.lognormal(10, 1, 400).round(2),
        "town": _rng.choice(["Oslo", "Bern", "Zürich", "Riga"], 400),
        "grade": _rng.choice(["A", "B", "C"], 400),
    }
)
for _name in ("age", "town"):
    PEOPLE.loc[_rng.random(400) < 0.15, _name] = np.nan
PEOPLE.loc[0, "age"], PEOPLE.loc[1, "town"] = np.nan, np.nan
SCORE = (
    np.sin(PEOPLE.age.fillna(3) / 9)
    + np.log(PEOPLE["net income"]) / 2
    + PEOPLE.town.map({"Oslo": 1, "Bern": -1, "Zürich": 0.3, "Riga": 0}).fillna(2)
    + (PEOPLE.grade == "B")
).to_numpy()
TWO = (SCORE > np.median(SCORE)).astype(int)
THREE = np.digitize(SCORE, np.quantile(SCORE, [0.3, 0.7]))
WORDS = np.array(["low", "mid, or so", "hög"], dtype=object)[THREE]
NUMBERS = PEOPLE[["age", "net income"]]
CATEGORIES = PEOPLE.drop(columns="id").astype({"town": "category", "grade": "category"})


def forest(**options):
    return RandomForestClassifier(5, max_depth=4, random_state=0, **options)


def pipeline(model):
    """A usual pipeline over PEOPLE. It drops the id."""
    columns = make_column_transformer(
        (make_pipeline(SimpleImputer(strategy="median"), StandardScaler()), ["age", "net income"]),
        (make_pipeline(SimpleImputer(strategy="most_frequent"), OneHotEncoder(handle_unknown="ignore")), ["town"]),
        (OrdinalEncoder(), ["grade"]),
    )
    return make_pipeline(columns, model)


def exchange(server, rows):
    """A new client, and the server's response to its rows."""
    client = pdte.Client(server.card)
    return client, server.evaluate(server.load_keys(client.keys()), client.encrypt(rows))


def assert_same(found, expected):
    """The same shape, the same type of label, and values as close as the library's sums in f32 allow."""
    assert found.shape == expected.shape
    if expected.dtype.kind == "f":
        scale = max(1, np.abs(expected).max(initial=0) / 10)
        np.testing.assert_allclose(found.astype(float), expected, rtol=1e-5, atol=1e-5 * scale)
    else:
        typed = [[(type(label), label) for label in labels.ravel().tolist()] for labels in (found, expected)]
        assert typed[0] == typed[1]


def assert_walks_alike(model, rows, given=None, **settings):
    """Without encryption, pdte answers `given` as the model answers `rows`. Tied classes may differ."""
    given, expected = rows if given is None else given, model.predict(rows)
    found, is_clear = pdte.predict(model, given, clear=True, **settings), slice(None)
    if hasattr(model, "predict_proba"):
        probabilities = model.predict_proba(rows)
        assert_same(pdte.predict_proba(model, given, clear=True, **settings), probabilities)
        if probabilities.shape[1] > 1:
            is_clear = np.diff(np.sort(probabilities))[:, -1] > 1e-6
    assert found.shape == expected.shape
    assert_same(found[is_clear], expected[is_clear])


def command(*args, cwd):
    """What the command prints. It has to succeed."""
    run = subprocess.run([COMMAND, *map(str, args)], cwd=cwd, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout
