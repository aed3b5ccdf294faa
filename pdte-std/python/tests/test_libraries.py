"""Encrypted answers are those of each library's own objects, in their shapes and types."""

import catboost as cb
import lightgbm as lgb
import numpy as np
import pytest
import xgboost as xgb
from common import (
    CATEGORIES,
    NUMBERS,
    PEOPLE,
    SCORE,
    THREE,
    TWO,
    WORDS,
    assert_same,
    assert_walks_alike,
    exchange,
    forest,
    pipeline,
)
from sklearn import ensemble, linear_model, tree
from sklearn.model_selection import GridSearchCV

import pdte

XGB = {"n_estimators": 4, "max_depth": 3, "n_jobs": 1}
LGB = {"n_estimators": 4, "num_leaves": 6, "verbose": -1, "min_data_per_group": 5}
CAT = {"iterations": 4, "depth": 3, "verbose": 0, "allow_writing_files": False, "one_hot_max_size": 9}
MARKED = NUMBERS.fillna(-999)
TEXTS = PEOPLE.drop(columns="id").fillna({"town": "none"})
SEVERAL = np.c_[TWO, THREE == 1].astype(int)

CASES = {
    "xgboost categories": (xgb.XGBClassifier(**XGB, enable_categorical=True), CATEGORIES, THREE),
    "xgboost missing": (xgb.XGBRegressor(**XGB, missing=-999), MARKED, SCORE + 5 * NUMBERS.age.isna()),
    "xgboost several labels": (xgb.XGBClassifier(**XGB), NUMBERS.to_numpy(), SEVERAL),
    "xgboost pipeline": (pipeline(xgb.XGBClassifier(**XGB)), PEOPLE, TWO),
    "lightgbm words": (lgb.LGBMClassifier(**LGB), CATEGORIES, WORDS),
    "lightgbm digits": (lgb.LGBMClassifier(**LGB), NUMBERS, np.array(["1", "2"])[TWO]),
    "catboost text": (cb.CatBoostClassifier(**CAT, cat_features=["town", "grade"]), TEXTS, WORDS),
    "catboost floats": (cb.CatBoostClassifier(**CAT), NUMBERS, TWO * 1.0),
    "forest pipeline": (pipeline(forest()), PEOPLE, WORDS),
    "tree truths": (tree.DecisionTreeClassifier(max_depth=4), NUMBERS, TWO == 1),
    "tree outputs": (tree.DecisionTreeRegressor(max_depth=4), NUMBERS, np.c_[SCORE, SCORE**2]),
    "boosting": (ensemble.GradientBoostingClassifier(n_estimators=4), MARKED, THREE * 5 - 5),
    "histograms": (ensemble.HistGradientBoostingClassifier(max_iter=3, max_depth=3), CATEGORIES, WORDS),
}


@pytest.mark.parametrize("case", CASES)
def test_a_client_gets_the_librarys_answers(case):
    model, data, target = CASES[case]
    rows, is_classifier = data[:8], hasattr(model.fit(data, target), "predict_proba")
    client, response = exchange(pdte.Server(model, batch=5, proba=is_classifier), rows)
    assert_same(client.predict(response), model.predict(rows))
    if is_classifier:
        assert_same(client.predict_proba(response), model.predict_proba(rows))
    assert_walks_alike(model, data)


def test_one_line_gives_the_models_own_type_of_label():
    for labels in (WORDS.astype(str), THREE.astype(np.int8)):
        model = pipeline(forest()).fit(PEOPLE, labels)
        found = pdte.predict(model, PEOPLE[:40])
        assert_same(found, model.predict(PEOPLE[:40]))
        assert found.dtype == labels.dtype
    assert_same(pdte.predict_proba(model, PEOPLE[:3]), model.predict_proba(PEOPLE[:3]))


@pytest.mark.parametrize(
    "options, target",
    [
        ({"objective": "binary:logistic"}, TWO),
        ({"objective": "multi:softprob", "num_class": 2}, TWO),
        ({"objective": "multi:softmax", "num_class": 3}, THREE),
        ({"objective": "reg:gamma"}, SCORE),
    ],
)
def test_an_xgboost_booster_answers_as_its_own_predict_with_every_tree(options, target):
    data, checks = xgb.DMatrix(NUMBERS, target), [(xgb.DMatrix(NUMBERS[:50], target[50:100]), "check")]
    booster = xgb.train(options | {"max_depth": 2}, data, 30, evals=checks, early_stopping_rounds=2, verbose_eval=False)
    assert booster.best_iteration + 1 < booster.num_boosted_rounds()
    assert_same(pdte.predict(booster, NUMBERS, clear=True), booster.predict(data))
    assert booster.attr("best_iteration") is not None


def test_a_lightgbm_booster_gives_probabilities_even_with_one_tree():
    booster = lgb.train({"objective": "binary", "verbose": -1}, lgb.Dataset(CATEGORIES, TWO), 1)
    client, response = exchange(pdte.Server(booster), CATEGORIES[:2])
    assert_same(client.predict(response), booster.predict(CATEGORIES[:2]))
    assert_same(client.predict_proba(response)[:, 1], booster.predict(CATEGORIES[:2]))


@pytest.mark.parametrize("label", [-1, 0, 1.0, True, "1", "only"])
def test_lightgbms_one_class_keeps_its_type(label):
    model = lgb.LGBMClassifier(**LGB).fit(NUMBERS, [label] * len(NUMBERS))
    assert_walks_alike(model, NUMBERS)


def test_models_whose_own_predict_gives_bare_scores():
    def squares(target, scores):
        return scores - target, np.ones_like(scores)

    assert_walks_alike(cb.CatBoostRanker(**CAT).fit(NUMBERS, TWO, group_id=np.arange(400) // 20), NUMBERS)
    assert_walks_alike(cb.CatBoost(CAT | {"loss_function": "MultiClass"}).fit(NUMBERS, THREE), NUMBERS)
    custom = lgb.LGBMClassifier(**LGB, objective=squares).fit(NUMBERS, TWO)
    assert_same(pdte.predict(custom, NUMBERS, clear=True), custom.booster_.predict(NUMBERS))


def test_rows_or_a_schema_tell_lightgbm_which_column_had_the_categories():
    data = NUMBERS.assign(first=THREE % 3, second=(np.arange(400) % 3))
    data["second"] = data.second.map({0: 5, 1: 6, 2: 7}).astype("category").cat.as_ordered()
    model = lgb.LGBMRegressor(**LGB).fit(data, SCORE + 4 * data.second.cat.codes)
    with pytest.raises(pdte.ModelError, match="does not say whether.*schema= settles it"):
        pdte.Server(model)
    assert_walks_alike(model, data)
    for told in ({"example": data[:0]}, {"schema": {"categories": {"second": np.array([5, 6, 7])}}}):
        assert pdte.Server(model, **told).card.categories == {"second": ["5", "6", "7"]}


def test_a_search_answers_as_its_best_estimator():
    search = GridSearchCV(pipeline(forest()), {"randomforestclassifier__max_depth": [1, 3]}, cv=2)
    assert_walks_alike(search.fit(PEOPLE, WORDS), PEOPLE)


def test_a_single_tree_reveals_only_its_label_unless_told():
    model = tree.DecisionTreeClassifier(max_depth=3).fit(NUMBERS, WORDS)
    client, response = exchange(pdte.Server(model), NUMBERS[:1])
    assert_same(client.predict(response), model.predict(NUMBERS[:1]))
    with pytest.raises(pdte.SettingsError, match="proba=True"):
        client.predict_proba(response)


@pytest.mark.parametrize(
    "model",
    [xgb.XGBClassifier(), xgb.Booster(), lgb.LGBMRegressor(), cb.CatBoostRegressor(), forest(), pipeline(forest())],
    ids=lambda model: type(model).__name__,
)
def test_a_model_has_to_be_fitted(model):
    with pytest.raises(pdte.ModelError, match="is not fitted"):
        pdte.Server(model)


class Cautious(tree.DecisionTreeClassifier):
    def predict(self, rows):
        return self.predict_proba(rows)[:, 1] > 0.9


@pytest.mark.filterwarnings("ignore:.*gblinear")
def test_other_models_are_refused_by_name():
    for model, name in [
        (linear_model.Ridge().fit(MARKED, SCORE), "Ridge"),
        (None, "NoneType"),
        (Cautious().fit(NUMBERS, TWO), "Cautious: it has its own predict"),
        (forest().fit(NUMBERS, SEVERAL), "multi-output classification"),
        (lgb.LGBMRegressor(**LGB, linear_tree=True).fit(NUMBERS, SCORE), "linear leaves"),
        (xgb.XGBRegressor(booster="gblinear", n_estimators=2).fit(NUMBERS, SCORE), "gblinear"),
    ]:
        with pytest.raises(pdte.UnsupportedModelError, match=name):
            pdte.Server(model)
