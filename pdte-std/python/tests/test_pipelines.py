"""What is particular to pipelines: rounding, unknown and missing categories, dropped columns, refusals."""

import catboost as cb
import lightgbm as lgb
import numpy as np
import polars as pl
import pytest
import xgboost as xgb
from common import (
    CATEGORIES,
    NUMBERS,
    PEOPLE,
    SCORE,
    TWO,
    assert_same,
    assert_walks_alike,
    exchange,
    forest,
    pipeline,
)
from sklearn import ensemble, preprocessing
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, OneHotEncoder, OrdinalEncoder, StandardScaler

import pdte


def boosted():
    """XGBoost puts its thresholds on the very values that it saw, so a slip in the last bit shows."""
    return xgb.XGBRegressor(n_estimators=10, max_depth=5, n_jobs=1)


def test_a_scaler_that_rounds_otherwise_is_refused(monkeypatch):
    model = make_pipeline(StandardScaler(), boosted()).fit(NUMBERS, SCORE)
    monkeypatch.setattr(StandardScaler, "transform", lambda self, rows: (rows - self.mean_) * (1 / self.scale_))
    with pytest.raises(pdte.UnsupportedModelError, match="StandardScaler rounds in a way"):
        pdte.Server(model)


def test_an_unknown_category_is_not_a_missing_one():
    model = pipeline(boosted()).fit(PEOPLE, SCORE)
    rows = PEOPLE.iloc[[2] * 4].assign(town=["Paris", np.nan, "bern", "Bern"])
    expected = model.predict(rows)
    assert expected[0] != expected[1] and expected[2] != expected[3]
    client, response = exchange(pdte.Server(model, batch=4), rows)
    assert_same(client.predict(response), expected)


def test_what_an_encoder_refuses_the_client_refuses(model, client):
    for grade, cause in [("D", '"D" is not a category'), (np.nan, "is missing")]:
        rows = PEOPLE[:3].assign(grade=["A", "B", grade])
        with pytest.raises(ValueError, match="unknown categories"):
            model.predict(rows)
        with pytest.raises(pdte.RowsError, match=f'row 2, column "grade": .*{cause}'):
            client.encrypt(rows)


def test_none_is_a_category_where_an_encoder_saw_it():
    towns = PEOPLE[["town"]].astype(object)
    towns.loc[PEOPLE.grade == "B", "town"] = None
    model = make_pipeline(OneHotEncoder(), boosted()).fit(towns, SCORE)
    assert len(model[0].categories_[0]) == 6
    assert_walks_alike(model, towns)


def test_an_imputer_may_look_for_any_marker():
    marked = PEOPLE.fillna({"town": "?", "age": -1})
    columns = make_column_transformer(
        (make_pipeline(SimpleImputer(missing_values="?", strategy="most_frequent"), OrdinalEncoder()), ["town"]),
        (SimpleImputer(missing_values=-1, add_indicator=True), ["age"]),
    )
    assert_walks_alike(make_pipeline(columns, boosted()).fit(marked, SCORE), marked)


def test_a_pipeline_fitted_on_polars():
    frame = pl.DataFrame({name: [None if x != x else x for x in PEOPLE[name]] for name in PEOPLE})
    frame = frame.with_columns(pl.col("net income").cast(pl.Float32))
    words = make_pipeline(SimpleImputer(missing_values=None, strategy="constant"), OneHotEncoder(sparse_output=False))
    columns = make_column_transformer((StandardScaler(), ["net income"]), (words, ["town"]), ("passthrough", ["age"]))
    assert_walks_alike(make_pipeline(columns, boosted()).fit(frame, SCORE), frame)


@pytest.mark.parametrize(
    "trees",
    [
        lgb.LGBMRegressor(n_estimators=4, verbose=-1, min_data_per_group=5),
        xgb.XGBRegressor(n_estimators=4, enable_categorical=True),
        ensemble.HistGradientBoostingRegressor(max_iter=4),
    ],
    ids=lambda trees: type(trees).__name__,
)
def test_categories_may_pass_through_to_the_trees(trees):
    scaled = (StandardScaler(), make_column_selector(dtype_include="number"))
    columns = make_column_transformer(scaled, remainder="passthrough").set_output(transform="pandas")
    model = make_pipeline(columns, trees).fit(CATEGORIES, SCORE)
    assert_walks_alike(model, CATEGORIES)
    client, response = exchange(pdte.Server(model, batch=3), CATEGORIES[:3])
    assert_same(client.predict(response), model.predict(CATEGORIES[:3]))


def test_text_may_be_filled_in_for_catboost():
    columns = make_column_transformer((SimpleImputer(strategy="constant"), ["town"]), (StandardScaler(), ["age"]))
    trees = cb.CatBoostRegressor(8, verbose=0, allow_writing_files=False, one_hot_max_size=9, cat_features=[0])
    assert_walks_alike(make_pipeline(columns, trees).fit(PEOPLE, SCORE), PEOPLE)


def test_codes_may_be_the_trees_own_categories():
    columns = make_column_transformer((OrdinalEncoder(), ["town", "grade"]), ("passthrough", ["age"]))
    histograms = ensemble.HistGradientBoostingRegressor(max_iter=4, categorical_features=[0, 1])
    assert_walks_alike(make_pipeline(columns, histograms).fit(PEOPLE, SCORE), PEOPLE)
    model = make_pipeline(columns, lgb.LGBMRegressor(n_estimators=4, verbose=-1))
    assert_walks_alike(model.fit(PEOPLE, SCORE, lgbmregressor__categorical_feature=[0, 1]), PEOPLE)


def test_a_dropped_column_is_not_asked_for(server):
    assert server.card.feature_names == ["age", "net income", "town", "grade"]
    array = PEOPLE.to_numpy()
    columns = make_column_transformer((StandardScaler(), [1, 2]), (OneHotEncoder(), [3]))
    unnamed = make_pipeline(columns, boosted()).fit(array, SCORE)
    assert_walks_alike(unnamed, array)
    assert "It ignores feature 0" in str(pdte.Server(unnamed).card)


def test_the_card_does_not_show_what_a_selector_learnt():
    def card(target):
        model = pipeline(boosted())
        model.steps.insert(1, ("select", SelectKBest(f_regression, k=2)))
        assert_walks_alike(model.fit(PEOPLE, target), PEOPLE)
        card = pdte.Server(model).card
        return model["select"].get_support().tolist(), card.feature_names, card.categories

    (kept, *shown), (others, *also_shown) = card(SCORE), card(PEOPLE["net income"] + 1e4 * PEOPLE.age.fillna(50))
    assert kept != others and shown == also_shown


EMPLOYERS = PEOPLE[["age"]].assign(employer=np.where(TWO, "Acme", "Initech").astype(object))
EMPLOYERS.loc[:19, "employer"] = [f"Ada Byron {number}" for number in range(20)]


def pooling(**options):
    encoder = OneHotEncoder(min_frequency=5, sparse_output=False, **options)
    return make_pipeline(make_column_transformer((encoder, ["employer"]), remainder="passthrough"), boosted())


def coded_for_lightgbm():
    encoder = OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=-1)
    columns = make_column_transformer((encoder, ["employer"]), remainder="passthrough")
    return make_pipeline(columns, lgb.LGBMRegressor(n_estimators=4, verbose=-1, min_data_per_group=5))


@pytest.mark.parametrize(
    "model, options, listed",
    [
        (lgb.LGBMRegressor(n_estimators=4, verbose=-1, min_data_per_group=5), {}, ["Acme", "Initech"]),
        (coded_for_lightgbm(), {"lgbmregressor__categorical_feature": [0]}, ["Acme", "Initech"]),
        (pooling(handle_unknown="infrequent_if_exist"), {}, ["Acme", "Initech"]),
        (pooling(handle_unknown="ignore"), {}, None),
    ],
    ids=["dropped", "encoded and dropped", "pooled", "pooled apart from unknown"],
)
def test_a_card_has_no_name_that_was_dropped_or_pooled(model, options, listed):
    data = EMPLOYERS if hasattr(model, "steps") else EMPLOYERS.astype({"employer": "category"})
    model.fit(data, TWO * 3 + (np.arange(400) < 20) * 9, **options)
    rows = EMPLOYERS.iloc[[0] * 5].assign(employer=["Acme", "Initech", "Ada Byron 7", "Never seen", np.nan])
    rows = rows.astype({"employer": str(data.employer.dtype)})
    server = pdte.Server(model, batch=5)
    assert b"Ada" not in server.card and server.card.categories.get("employer") == listed
    client, response = exchange(server, rows)
    assert_same(client.predict(response), model.predict(rows))


class OwnScaler(StandardScaler):
    pass


@pytest.mark.parametrize(
    "step",
    [PCA(), KNNImputer(), preprocessing.Normalizer(), OwnScaler()],
    ids=lambda step: type(step).__name__,
)
def test_any_other_step_is_refused_by_name(step):
    name, rows = type(step).__name__, NUMBERS.fillna(0)
    for first in (step, make_column_transformer((make_pipeline(MinMaxScaler(), step), ["age"]))):
        with pytest.raises(pdte.UnsupportedModelError, match=f"{name.lower()}' is a {name}"):
            pdte.Server(make_pipeline(first, forest()).fit(rows, TWO))
