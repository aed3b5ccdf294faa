"""A card with room holds while its model is trained again on more rows."""

import lightgbm as lgb
import numpy as np
import pandas as pd
import pytest
import xgboost as xgb
from common import assert_same, exchange
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import pdte

NUMBERS = list("abcdef")


def history(rows, seed=0):
    """Rows and their classes. Towns and shops have a long tail, so more rows bring more of them."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(rows, len(NUMBERS))), columns=NUMBERS)
    day, town, shop = rng.integers(7, size=rows), rng.zipf(1.5, rows) % 500, rng.zipf(1.6, rows) % 500
    score = X.a * X.b + np.sin(2 * X.c) + X.d / 2 + (day > 4) + np.sin(town) + np.cos(3 * shop) / 2
    X["day"], X["town"], X["shop"] = [f"day {n}" for n in day], [f"town {n}" for n in town], 10 * shop
    X.loc[rng.random(rows) < 0.1, "d"] = np.nan
    X.loc[rng.random(rows) < 0.02, "town"] = np.nan
    return X, (score + rng.normal(size=rows) / 2 > 0.5).astype(int)


def early_stopping(X, y, trees):
    X, is_held_out = X[NUMBERS], np.arange(len(X)) % 5 == 0
    model = xgb.XGBClassifier(n_estimators=10 * trees, max_depth=4, learning_rate=0.2, early_stopping_rounds=10)
    return model.fit(X[~is_held_out], y[~is_held_out], eval_set=[(X[is_held_out], y[is_held_out])], verbose=False), X


def pipeline(X, y, trees):
    columns = make_column_transformer(
        (make_pipeline(SimpleImputer(), StandardScaler()), NUMBERS), (OneHotEncoder(), ["day"])
    )
    return make_pipeline(columns, lgb.LGBMClassifier(n_estimators=trees, verbose=-1)).fit(X, y), X


def categories(X, y, trees):
    X = X.astype(dict.fromkeys(["day", "town", "shop"], "category"))
    return lgb.LGBMClassifier(n_estimators=trees, verbose=-1).fit(X, y), X


def retrained(train, rows, trees, seed=0):
    """A first model and five more, each on a tenth more rows, with those rows."""
    X, y = history(round(rows * 1.1**5), seed)
    return [train(X[:count], y[:count], trees) for count in (round(rows * 1.1**week) for week in range(6))]


@pytest.mark.parametrize("train", [early_stopping, pipeline, categories])
def test_a_card_with_room_holds_through_five_retrainings(train):
    (first, first_rows), *later = retrained(train, 3000, 12)
    card = pdte.Server(first, example=first_rows, room=1.5, memory=0).card
    for model, X in later:
        server = pdte.Server(model, example=X, card=card, memory=0)
    # Of these rows the last has a town that only later models know.
    rows = X.iloc[[0, X.town.drop_duplicates().index[-1]] if train is categories else [0]]
    client, response = exchange(server, rows)
    assert_same(client.predict_proba(response), model.predict_proba(rows))


def test_a_card_without_room_names_the_category_that_was_added():
    (first, first_rows), *_, (last, last_rows) = retrained(categories, 3000, 12)
    card = pdte.Server(first, example=first_rows, memory=0).card
    with pytest.raises(pdte.SettingsError, match=r'the category "town \d+" was added to town.*room='):
        pdte.Server(last, example=last_rows, card=card)
