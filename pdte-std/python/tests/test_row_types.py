"""Rows get the library's answer for their type. Without the object at hand they get that, or a refusal."""

import lightgbm as lgb
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xgboost as xgb
from common import (
    CATEGORIES,
    NUMBERS,
    PEOPLE,
    SCORE,
    assert_same,
    assert_walks_alike,
    command,
    exchange,
    forest,
    pipeline,
)
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, StandardScaler

import pdte

SINGLES = NUMBERS.astype(np.float32)
DOUBLES = SINGLES.astype(float)


def boosted(**options):
    """XGBoost puts its thresholds on the very values that it saw, so a slip in the last bit shows."""
    return xgb.XGBRegressor(n_estimators=10, max_depth=5, n_jobs=1, **options)


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize("first", [None, VarianceThreshold(), ColumnTransformer([("all", "passthrough", [0, 1])])])
@pytest.mark.parametrize("scaler", [MinMaxScaler, StandardScaler])
def test_a_pipeline_scales_in_the_type_that_its_rows_reach_it_in(first, scaler):
    model = make_pipeline(first, scaler(), boosted()).fit(SINGLES, SCORE)
    assert (model.predict(SINGLES) != model.predict(DOUBLES)).any()
    polars = pl.DataFrame({name: SINGLES[name].to_numpy() for name in SINGLES})
    nullable = SINGLES.dropna().astype("Float32")
    for rows in (SINGLES, DOUBLES, SINGLES.to_numpy(), DOUBLES.to_numpy().tolist(), nullable, polars):
        assert_walks_alike(model, rows)
    with pytest.raises(pdte.UnsupportedModelError, match="in float16"):
        pdte.predict(model, (SINGLES / 100).astype(np.float16))


def test_a_scale_that_is_nearly_a_single_float_is_not_rounded_to_one():
    rows = np.linspace(-2.51, 2.51, 503)[:, np.newaxis]
    model = make_pipeline(MaxAbsScaler(clip=True), xgb.XGBRegressor(n_estimators=30, max_bin=512, n_jobs=1))
    model[0].fit(rows)
    singles = rows.astype(np.float32)
    model[1].fit(model[0].transform(singles), np.random.default_rng(0).normal(size=len(rows)))
    assert_walks_alike(model, singles)


def test_a_file_refuses_single_floats_that_a_scaler_would_widen(tmp_path):
    model = make_pipeline(MinMaxScaler(), boosted()).fit(SINGLES, SCORE)
    pdte.save(model, tmp_path / "model.json", example=SINGLES)
    polars = pl.DataFrame({name: SINGLES[name].to_numpy() for name in SINGLES})
    assert (model.predict(polars) != model.predict(SINGLES)).any()
    for rows in (polars, polars.to_arrow(), SINGLES.astype("Float32")):
        with pytest.raises(pdte.RowsError, match="has the nullable type"):
            pdte.predict(tmp_path / "model.json", rows, clear=True)


def test_a_server_answers_for_its_examples_type_or_else_doubles_and_its_client_refuses_the_other(tmp_path):
    model = make_pipeline(MinMaxScaler(), StandardScaler(), boosted()).fit(SINGLES, SCORE)
    differs = abs(model.predict(SINGLES) - model.predict(DOUBLES)) > 1e-3
    singles, doubles = SINGLES[differs][:3], DOUBLES[differs][:3]
    stored = pdte.Server(model, example=SINGLES).card
    for told in ({"example": SINGLES}, {"precision": "f32"}, {"card": stored}, {}):
        rows, others = (singles, [doubles, doubles.to_numpy().tolist()]) if told else (doubles, [singles])
        client, response = exchange(pdte.Server(model, **told), rows)
        assert_same(client.predict(response), model.predict(rows))
        for other in others:
            with pytest.raises(pdte.RowsError, match="answers for rows of float.*example="):
                client.encrypt(other)

    pdte.save(model, tmp_path / "model.json")
    doubles.to_csv(tmp_path / "rows.csv")
    printed = command("predict", "model.json", "rows.csv", "--clear", cwd=tmp_path)
    assert_same(np.array(printed.split()[1:], dtype=float), model.predict(doubles))
    with pytest.raises(pdte.RowsError, match="answers for rows of float64"):
        pdte.predict(tmp_path / "model.json", singles)


def test_lightgbm_rounds_what_is_no_float():
    rng = np.random.default_rng(0)
    times = np.c_[1_700_000_000 + rng.integers(0, 3600, 400), rng.integers(0, 9, 400)]
    model = lgb.LGBMRegressor(n_estimators=5, verbose=-1).fit(times.astype(float), times[:, 0] % 3600 // 300 % 2)
    assert (model.predict(times) != model.predict(times.astype(float))).any()
    client = pdte.Client(pdte.Server(model).card)
    for rows in (times, times.tolist(), times.astype(object)):
        assert_walks_alike(model, rows)
        assert_walks_alike(model.booster_, rows)
        with pytest.raises(pdte.RowsError, match="LightGBM rounds"):
            client.encrypt(rows)
    assert client.encrypt(times[:1] % 1000) and client.encrypt([[1_700_000_001, None]])
    assert_walks_alike(make_pipeline(VarianceThreshold(), model).fit(times.astype(float), times[:, 0] % 7), times)


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.parametrize("model", [boosted(enable_categorical=True), lgb.LGBMRegressor(verbose=-1, n_estimators=5)])
def test_an_array_holds_the_codes_of_a_boosters_categories(model):
    data = NUMBERS.assign(grade=CATEGORIES.grade.cat.rename_categories([1, 2, 3]))
    codes = data.assign(grade=data.grade.cat.codes).to_numpy()
    assert_walks_alike(model.fit(data, SCORE), codes)
    with pytest.raises(pdte.RowsError, match="3.0 is none of the codes 0 to 2"):
        pdte.predict(model, data.to_numpy(float))
    with pytest.raises(pdte.RowsError, match="take its codes for its values"):
        pdte.Client(pdte.Server(model).card).encrypt(codes)
    polars = pl.DataFrame(codes, schema=list(data))
    with pytest.raises(pdte.RowsError, match="take its codes for its values"):
        pdte.Client(pdte.Server(model).card).encrypt(polars)
    if isinstance(model, lgb.LGBMRegressor):
        assert_walks_alike(model, polars)


def test_a_sparse_frames_zeros_are_missing_to_xgboost_after_a_scaler():
    sparse = pd.get_dummies(PEOPLE[["town", "grade"]], sparse=True, dtype=float)
    model = make_pipeline(MaxAbsScaler(), boosted()).fit(sparse, SCORE)
    assert (model.predict(sparse) != model.predict(sparse.sparse.to_dense())).any()
    assert_walks_alike(model, sparse)
    assert_walks_alike(model, sparse.sparse.to_dense())
    with pytest.raises(pdte.RowsError, match="sparse columns"):
        pdte.Client(pdte.Server(model).card).encrypt(sparse)
    with pytest.raises(pdte.RowsError, match="sparse columns with NaN"):
        pdte.predict(forest().fit(NUMBERS, SCORE > 5), NUMBERS.astype(pd.SparseDtype(float)))


def test_none_is_no_missing_value_to_an_imputer_that_looks_for_nan():
    model = pipeline(boosted()).fit(PEOPLE, SCORE)
    polars = pl.DataFrame(PEOPLE.astype(object).where(PEOPLE.notna(), None).to_dict("list"))
    assert (model.predict(polars) != model.predict(PEOPLE)).any()
    assert_walks_alike(model, polars)


def test_none_among_numbers_is_missing_unless_the_first_step_keeps_it(tmp_path):
    rows = [[None, 1.0], [0.5, None]]
    assert_walks_alike(make_pipeline(SimpleImputer(), boosted()).fit(NUMBERS.to_numpy()[:, :2], SCORE), rows)
    keeping = make_pipeline(SimpleImputer(strategy="constant"), boosted()).fit(NUMBERS.to_numpy()[:, :2], SCORE)
    pdte.save(keeping, tmp_path / "bundle.json")
    for model in keeping, tmp_path / "bundle.json":
        with pytest.raises(pdte.RowsError, match="column 0 holds None"):
            pdte.predict(model, rows, clear=True)


def test_a_bundle_for_rows_that_mix_both_floats_takes_only_that_mix(tmp_path):
    mixed = pd.DataFrame({"a": np.linspace(0, 1, len(SCORE), dtype=np.float32), "b": np.linspace(0, 1, len(SCORE))})
    model = make_pipeline(MaxAbsScaler(), boosted()).fit(mixed, SCORE)
    pdte.save(model, tmp_path / "bundle.json", example=mixed)
    assert_same(pdte.predict(tmp_path / "bundle.json", mixed, clear=True), model.predict(mixed))
    with pytest.raises(pdte.RowsError, match="was saved for rows with float64"):
        pdte.predict(tmp_path / "bundle.json", mixed.astype(np.float32), clear=True)
