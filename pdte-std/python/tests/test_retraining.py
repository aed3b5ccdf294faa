"""A card with room holds while its model is trained again on more rows."""

import lightgbm as lgb
import numpy as np
import pandas as pd
import pytest
import xgboost as xgb
from common import assert_same, command, exchange
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import pdte

NUMBERS = list("abcdef")


def history(rows, seed=0):
    """Rows and their classes. One row in a hundred has a town of its own, so more rows bring more of those."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(rows, len(NUMBERS))), columns=NUMBERS)
    day, town, shop = rng.integers(7, size=rows), rng.zipf(1.3, rows) % 60, rng.integers(150, size=rows)
    town = np.where(rng.random(rows) < 0.01, 100 + np.arange(rows), town)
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
    (first, first_rows), *later = retrained(train, 10000, 12)
    card = pdte.Server(first, example=first_rows, room=1.5, memory=0).card
    for model, X in later:
        server = pdte.Server(model, example=X, card=card, memory=0)
    client, response = exchange(server, X[:1])
    assert_same(client.predict_proba(response), model.predict_proba(X[:1]))


def test_a_card_with_room_holds_new_categories_and_one_without_names_them(tmp_path):
    X, y = history(3000)
    first, rows = categories(X, y, 12)
    card, tight = (pdte.Server(first, example=rows, room=room, memory=0).card for room in (1.5, 1))
    X["town"] = X.town.replace("town 7", "town 8")
    X.loc[(y == 1) & (X.index < 600), "town"] = "Zürich"
    X.loc[(y == 0) & (X.index > 2400), "shop"] = 77777
    later, rows = categories(X, y, 12)
    with pytest.raises(pdte.SettingsError, match=r'the category "Zürich" was added to town.*room='):
        pdte.Server(later, example=rows, card=tight)

    towns, shops = ["Zürich", "Zurich", "town 7", "town 1", "town 1"], [10, 10, 10, 77777, 77778]
    asked = rows.iloc[[700] * 5].assign(town=pd.Categorical(towns), shop=pd.Categorical(shops))
    expected = later.predict_proba(asked)
    assert expected[0, 0] != expected[1, 0] == expected[2, 0] and expected[3, 0] != expected[4, 0]
    server = pdte.Server(later, example=rows, card=card)
    client, response = exchange(server, asked)
    assert_same(client.predict_proba(response), expected)

    # A file may spell them otherwise.
    text = asked.to_csv(index=False).replace("ü", "u\u0308").replace("77777", "77777.0")
    (tmp_path / "rows.csv").write_text(text, encoding="utf-8")
    (tmp_path / "card").write_bytes(card)
    client.secret.save(tmp_path / "secret")
    command(*"encrypt card rows.csv --secret secret -o query".split(), cwd=tmp_path)
    response = server.evaluate(server.load_keys(client.keys()), (tmp_path / "query").read_bytes())
    assert_same(client.predict_proba(response), expected)


@pytest.mark.parametrize("name", ["Zürich ", "007", "2.5", "NA", "Town 1", "shop 19077"])
def test_a_new_category_that_no_hash_stands_for_is_named(name):
    """The last has the hash of a rare one."""
    X, y = history(3000)
    X.loc[2999, "town"] = "shop 82856"
    first, rows = categories(X, y, 12)
    card = pdte.Server(first, example=rows, room=1.5, memory=0).card
    X.loc[(y == 1) & (X.index < 600), "town"] = name
    later, rows = categories(X, y, 12)
    with pytest.raises(pdte.SettingsError, match=f'the category "{name}" was added to town'):
        pdte.Server(later, example=rows, card=card)
