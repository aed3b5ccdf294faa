"""Estimators that are made of others, smooth steps, dates, Arrow and intervals."""

import datetime

import catboost as cb
import lightgbm as lgb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xgboost as xgb
from common import CATEGORIES, NUMBERS, PEOPLE, ROOT, SCORE, THREE, TWO, forest, pipeline
from imblearn.pipeline import make_pipeline as sampling_pipeline
from imblearn.under_sampling import RandomUnderSampler
from sklearn import calibration, compose, ensemble, linear_model, model_selection, preprocessing
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

import pdte

FIXTURES = ROOT / "tests/fixtures"
WHOLE = NUMBERS.fillna(40)
CAT = {"iterations": 8, "depth": 3, "verbose": 0, "allow_writing_files": False, "max_ctr_complexity": 2}


def assert_same(model, rows, served=None):
    served = model if served is None else served
    expected, found = model.predict(rows), pdte.predict(served, rows, clear=True)
    assert found == (pytest.approx(expected, 1e-5) if expected.dtype.kind == "f" else pytest.approx(expected, 0, 0))
    if hasattr(model, "predict_proba"):
        assert pdte.predict_proba(served, rows, clear=True) == pytest.approx(model.predict_proba(rows), abs=1e-5)


@pytest.mark.parametrize("case", sorted(FIXTURES.glob("links-*")), ids=lambda case: case.name)
def test_a_client_applies_every_link(case):
    rows, expected = (pd.read_csv(case / f"{name}.csv")[:6] for name in ("rows", "expected"))
    server = pdte.Server(case / "model.json", batch=6)
    client = pdte.Client(server.card)
    response = server.evaluate(server.load_keys(client.keys()), client.encrypt(rows))
    found = [client.predict(response), *([client.predict_proba(response)] if "p_0" in expected else [])]
    assert np.column_stack(found) == pytest.approx(expected.to_numpy(), 1e-6)


def test_members_of_four_libraries_share_their_categories(tmp_path):
    rows = CATEGORIES.dropna(subset="town")
    members = [
        ("encoded", pipeline(forest())),
        ("light", lgb.LGBMClassifier(n_estimators=4, verbose=-1, min_data_per_group=5)),
        ("extreme", xgb.XGBClassifier(n_estimators=4, enable_categorical=True)),
        ("hashed", cb.CatBoostClassifier(cat_features=("town", "grade"), **CAT)),
    ]
    model = ensemble.VotingClassifier(members, voting="soft", weights=[1, 2, 3, 4]).fit(rows, THREE[rows.index])
    pdte.save(model, tmp_path / "model.json", example=rows)
    assert_same(model, rows, tmp_path / "model.json")


def test_a_credit_model_with_a_sampler_a_calibration_and_a_cut_off():
    trees = sampling_pipeline(RandomUnderSampler(random_state=0), pipeline(forest())[0], forest()).fit(PEOPLE, TWO)
    calibrated = calibration.CalibratedClassifierCV(FrozenEstimator(trees), method="isotonic")
    assert_same(model_selection.TunedThresholdClassifierCV(calibrated, scoring="f1", cv=2).fit(PEOPLE, TWO), PEOPLE)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "step",
    [
        preprocessing.FunctionTransformer(np.log),
        preprocessing.QuantileTransformer(n_quantiles=50, output_distribution="normal"),
        preprocessing.PowerTransformer("box-cox"),
    ],
    ids=repr,
)
def test_a_smooth_step_is_exact_on_and_beside_the_thresholds(step, dtype):
    """XGBoost's thresholds are the training rows' own values."""
    rows = WHOLE.to_numpy(dtype)
    model = make_pipeline(step, xgb.XGBRegressor(n_estimators=8)).fit(rows, SCORE)
    assert_same(model, np.r_[rows, np.nextafter(rows, 0), np.nextafter(rows, np.inf)])


def test_a_card_has_none_of_the_steps_tables():
    def card(scale):
        parts = (preprocessing.QuantileTransformer(n_quantiles=9), ["age"]), (preprocessing.TargetEncoder(), ["grade"])
        model = make_pipeline(compose.make_column_transformer(*parts), DecisionTreeClassifier(max_depth=1))
        return pdte.Server(model.fit(PEOPLE.assign(age=WHOLE.age * scale), np.roll(TWO, scale)), protocol="xxcmp").card

    assert card(1) == card(3)


def test_dates_come_in_any_container_and_unit(tmp_path):
    days = pd.DataFrame({"day": np.datetime64("2024-01-01", "us") + NUMBERS.age.to_numpy().astype("m8[D]")})
    model, path = forest().fit(days, TWO), tmp_path / "model.json"
    pdte.save(model, path, example=days)
    texts = days.day.dt.strftime("%Y-%m-%d").to_frame()
    dates = [{"day": None if pd.isna(day) else datetime.date.fromisoformat(day)} for day in texts.day]
    for rows in (days, days.astype("M8[ns]").to_numpy(), pl.from_pandas(days), pa.table(days), texts, dates):
        assert pdte.predict_proba(path, rows, clear=True) == pytest.approx(model.predict_proba(days))

    counted = (days - pd.Timestamp(0)).apply(lambda column: column.dt.days)
    model = xgb.XGBRegressor(n_estimators=4).fit(counted, SCORE)
    assert pdte.predict(model, days, schema={"dates": {"day": "days"}}, clear=True) == pytest.approx(
        model.predict(counted), 1e-5
    )
    with pytest.raises(pdte.RowsError, match="declare the feature a date"):
        pdte.predict(model, days, clear=True)


def test_arrow_tables_and_intervals(tmp_path):
    model = pipeline(forest()).fit(PEOPLE, THREE)
    rows = PEOPLE.dropna(subset="town")
    assert pdte.predict_proba(model, pa.table(rows), clear=True) == pytest.approx(model.predict_proba(rows))

    bands = pd.cut(NUMBERS.age, [17, 30, 50, 80]).to_frame()
    model = make_pipeline(preprocessing.OneHotEncoder(handle_unknown="ignore"), forest()).fit(bands, TWO)
    pdte.save(model, tmp_path / "model.json")
    # pandas writes the ends as floats where the column has a gap.
    for rows in (bands, bands.dropna()):
        assert_same(model, rows, tmp_path / "model.json")
    assert (
        pdte.predict(model, [{"age": "(17, 30]"}], clear=True)
        == pdte.predict(model, [{"age": "(17.0, 30.0]"}], clear=True)
    ).all()


def test_a_catboost_model_that_catboost_cannot_load_again():
    """Its metrics are integers that no double holds."""
    assert_same(cb.CatBoostRegressor(**CAT).fit(WHOLE, 1e17 * SCORE), WHOLE)


def test_integers_that_a_member_would_round_are_refused():
    members = [("light", lgb.LGBMRegressor(n_estimators=2, verbose=-1))]
    members += [
        ("scaled", make_pipeline(preprocessing.StandardScaler(), ensemble.RandomForestRegressor(2, max_depth=2)))
    ]
    rows = 1_700_000_001 + WHOLE.to_numpy(int)
    client = pdte.Client(pdte.Server(ensemble.VotingRegressor(members).fit(rows * 1.0, SCORE)).card)
    with pytest.raises(pdte.RowsError, match="LightGBM rounds"):
        client.encrypt(rows[:1])


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (ensemble.VotingClassifier([("trees", forest())]), 'voting="soft"'),
        (calibration.CalibratedClassifierCV(linear_model.LogisticRegression()), "LogisticRegression"),
        (ensemble.StackingClassifier([("trees", forest())]), "StackingClassifier"),
        (ensemble.AdaBoostClassifier(forest(), n_estimators=2), "only over single trees"),
        (make_pipeline(preprocessing.FunctionTransformer(np.sin), forest()), "FunctionTransformer of sin"),
        (
            compose.TransformedTargetRegressor(forest(), transformer=preprocessing.QuantileTransformer()),
            "training targets",
        ),
        (
            compose.TransformedTargetRegressor(
                lgb.LGBMRegressor(verbose=-1), func=np.cbrt, inverse_func=lambda y: y**3
            ),
            "inverse_func",
        ),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
@pytest.mark.filterwarnings("ignore:n_quantiles")
def test_what_is_still_refused_is_named(model, cause):
    with pytest.raises(pdte.UnsupportedModelError, match=cause):
        pdte.predict(model.fit(WHOLE, TWO), WHOLE, clear=True)
