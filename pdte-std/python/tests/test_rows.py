"""Rows in each container, and the errors that name a row and a column."""

import pickle
from decimal import Decimal
from functools import partial

import catboost as cb
import lightgbm as lgb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from common import CATEGORIES, EXAMPLES, NUMBERS, PEOPLE, SCORE, TWO, assert_same, assert_walks_alike, forest
from scipy import sparse

import pdte

USED = PEOPLE.drop(columns="id")
WITH_NONE = USED.astype(object).where(USED.notna(), None)


@pytest.mark.parametrize(
    "given",
    [
        PEOPLE[PEOPLE.columns[::-1]].assign(when=pd.Timestamp(0)),
        PEOPLE.convert_dtypes(),
        CATEGORIES,
        USED.to_numpy(),
        pd.DataFrame(USED.to_numpy()),
        WITH_NONE.to_numpy().tolist(),
        WITH_NONE.to_dict("records"),
        [row for _, row in PEOPLE.iterrows()],
    ],
    ids="reordered nullable categories array numbered lists records series".split(),
)
def test_each_container_gives_the_same_answers(model, given):
    assert_walks_alike(model, PEOPLE, given)


def test_each_kind_of_number_is_read():
    rows = np.array([[30.0, 1.0], [np.nan, 20000.5], [64.0, 50000.0]])
    model = forest().fit(NUMBERS.to_numpy(), TWO)
    scalars = [[np.int8(30), np.True_], [pd.NA, np.float32(20000.5)], [Decimal(64), "5e4"]]
    for given in (scalars, list(rows), np.ma.masked_less(rows, 0), rows.astype(">f4", order="F")):
        assert_walks_alike(model, rows, given)


def test_no_rows_give_no_answers(model, client):
    for rows in (PEOPLE[:0], []):
        assert pdte.predict(model, rows).shape == (0,)
        assert pdte.predict_proba(model, rows).shape == (0, 3)
    with pytest.raises(pdte.RowsError, match="no rows"):
        client.encrypt(PEOPLE[:0])


def test_more_rows_than_any_one_query_holds():
    rows = np.random.default_rng(0).integers(0, 2**16, (1100, 4))
    found = pdte.predict(EXAMPLES / "tree.json", rows)
    assert found.dtype == np.int64 and len(set(found)) > 1
    assert_same(found, pdte.predict(EXAMPLES / "tree.json", rows, clear=True))


@pytest.mark.parametrize(
    "rows, cause, row, column",
    [
        (PEOPLE[:3].assign(age=[1, 2, "old"]), 'row 2, column "age": "old" is not a number', 2, "age"),
        (PEOPLE[:2].assign(age=pd.Timestamp(0)), "1970-01-01T00:00:00 is not a number", 0, "age"),
        ([[1, 2, "Oslo", "A"], [1, 2j, "Oslo", "A"]], "the type complex is not a number", 1, "net income"),
        ([[1, 10**400, "Oslo", "A"]], "beyond any double", 0, "net income"),
        ([[1, 2, b"Oslo", "A"]], "the type bytes is neither text nor a number", 0, "town"),
        (PEOPLE.drop(columns=["town", "age"]), 'no column for "age", "town"', None, None),
        (pd.concat([PEOPLE, PEOPLE.age], axis=1), 'columns 1 and 5 are both named "age"', None, None),
        (PEOPLE.to_numpy(), 'a row has 5 values, and the model needs 4: "age"', None, None),
        ([[1, 2, "Oslo", "A"], [1, 2]], "row 1 has 2 values, and row 0 has 4", 1, None),
        ([*WITH_NONE[:1].to_dict("records"), {"age": 1}], "row 1 has no 'net income'", 1, "net income"),
        ([1, 2, "Oslo", "A"], "put it in a list", 0, None),
        (PEOPLE.iloc[0], r"the shape \(5,\)", None, None),
        (np.ma.masked_equal([[1, 2, 3, 4]], 2), r"masked array.*rows.filled", None, None),
        (np.zeros((1, 4), "m8[ns]"), "give times as the numbers", None, None),
        ([[pd.NaT, 2, "Oslo", "A"]], "NaT is not a number", 0, "age"),
        ([[1, 2, Decimal("0.1"), "A"]], "a decimal that no float equals", 0, "town"),
        (PEOPLE.assign(town=Decimal("NaN")), "a decimal that no float equals", None, "town"),
        (WITH_NONE, "holds None, which the pipeline's encoder or imputer", None, "town"),
        (sparse.eye(4), "not a dia_matrix", None, None),
        (pl.LazyFrame({"age": [1]}), "not a LazyFrame", None, None),
        ("rows.csv", "not a str", None, None),
    ],
)
def test_bad_rows_are_refused_where_they_are_bad(client, rows, cause, row, column):
    with pytest.raises(pdte.RowsError, match=cause) as raised:
        client.encrypt(rows)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.row, error.column, str(error)) == (row, column, str(raised.value))


def test_a_value_has_to_fit_the_precision():
    for value, cause in [(-1, "negative"), (0.5, "not a whole"), (None, "missing"), (2**16, "above the precision")]:
        with pytest.raises(pdte.RowsError, match=f"row 0, column 2: .*{cause}") as raised:
            pdte.predict(EXAMPLES / "tree.json", [[1, 2.0, value, True]], precision=16)
        assert raised.value.column == 2
    with pytest.raises(pdte.RowsError, match="too large for f32"):
        pdte.predict(forest().fit(NUMBERS, TWO), [[1e300, 1]])


def test_an_unknown_category_is_refused_or_on_request_noted_at_the_callers_line():
    model = lgb.LGBMRegressor(n_estimators=3, verbose=-1).fit(CATEGORIES, SCORE)
    rows = CATEGORIES.assign(town=CATEGORIES.town.cat.rename_categories({"Oslo": "oslo"}))
    for ask in (partial(pdte.predict, model), pdte.Client(pdte.Server(model).card).encrypt):
        with pytest.raises(pdte.RowsError, match='"oslo" is not a category.*unknown="missing"') as raised:
            ask(rows)
        assert (raised.value.row, raised.value.column) == (list(rows.town).index("oslo"), "town")
    with pytest.warns(pdte.Note, match='column "town": "oslo" is not a category') as notes:
        found = pdte.predict(model, rows, clear=True, unknown="missing")
    assert [note.filename for note in notes] == [__file__]
    assert_same(found, model.predict(rows))


def test_catboost_takes_integers_and_truth_values_for_categories():
    rows = NUMBERS.assign(code=TWO * 70 - 5, flag=PEOPLE.grade == "B")
    options = {"verbose": 0, "allow_writing_files": False, "cat_features": ["code", "flag"]}
    model = cb.CatBoostRegressor(9, **options).fit(rows, SCORE)
    assert_walks_alike(model, rows)
    with pytest.raises(pdte.RowsError, match="neither text nor an integer"):
        pdte.predict(model, rows.assign(code=np.nan))
