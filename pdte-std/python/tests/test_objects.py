"""Where a fitted object predicts otherwise than its file says, it gets its own answers or a refusal."""

import catboost as cb
import lightgbm as lgb
import numpy as np
import pytest
import xgboost as xgb
from common import NUMBERS, SCORE, TWO, assert_same, assert_walks_alike, command, forest
from sklearn import datasets, ensemble
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import pdte

FULL = NUMBERS.fillna(0)
CAT = {"iterations": 4, "depth": 3, "verbose": 0, "allow_writing_files": False}


def subclass(base, *methods):
    """One whose methods are its own, though they change nothing."""

    def passing_on(name):
        return lambda self, *args, **more: getattr(base, name)(self, *args, **more)

    return type("Own", (base,), {name: passing_on(name) for name in methods})


@pytest.mark.parametrize(
    "base, method",
    [
        (ensemble.RandomForestClassifier, "predict_proba"),
        (ensemble.RandomForestRegressor, "_validate_X_predict"),
        (ensemble.GradientBoostingClassifier, "decision_function"),
        (ensemble.HistGradientBoostingRegressor, "_raw_predict"),
        (xgb.XGBClassifier, "_get_iteration_range"),
        (lgb.LGBMClassifier, "predict_proba"),
        (cb.CatBoostRegressor, "_predict"),
    ],
)
def test_a_subclass_may_replace_anything_but_what_its_prediction_goes_through(base, method):
    def fitted(kind):
        is_catboost, is_lightgbm = base is cb.CatBoostRegressor, base is lgb.LGBMClassifier
        return kind(**CAT if is_catboost else {"verbose": -1} if is_lightgbm else {}).fit(FULL[:80], TWO[:80])

    with pytest.raises(pdte.UnsupportedModelError, match=f"Own: it has its own {method}"):
        pdte.Server(fitted(subclass(base, method)))
    assert_walks_alike(fitted(subclass(base, "fit", "score", "get_params")), FULL)


def test_so_may_a_pipeline_and_an_object_itself():
    inner = subclass(Pipeline, "transform")([("scale", StandardScaler())])
    outer = subclass(Pipeline, "predict")([("trees", forest())])
    patched = forest()
    patched.predict_proba = lambda rows: 0
    for model in (make_pipeline(inner, forest()), outer, patched):
        with pytest.raises(pdte.UnsupportedModelError, match="it has its own"):
            pdte.Server(model.fit(FULL, TWO))


def test_lightgbm_may_not_stop_early():
    model = lgb.LGBMClassifier(n_estimators=20, verbose=-1, pred_early_stop=True).fit(FULL, TWO)
    with pytest.raises(pdte.UnsupportedModelError, match="pred_early_stop"):
        pdte.Server(model)
    assert_walks_alike(model.set_params(pred_early_stop=False), FULL)


@pytest.mark.parametrize("loss", ["Poisson", "RMSEWithUncertainty"])
def test_a_sum_of_catboost_models_has_no_link(loss, tmp_path):
    part = cb.CatBoostRegressor(loss_function=loss, **CAT).fit(FULL, SCORE)
    summed = cb.to_regressor(cb.sum_models([part, part]))
    assert_walks_alike(part, FULL)
    assert_walks_alike(summed, FULL)
    summed.save_model(tmp_path / "model.json", "json")
    assert_same(pdte.predict(tmp_path / "model.json", FULL, clear=True), summed.predict(FULL))
    with pytest.raises(pdte.UnsupportedModelError, match="converted from a regressor"):
        pdte.Server(cb.to_classifier(cb.sum_models([part, part])))


def test_a_regressor_with_a_binary_objective_is_saved_as_one(tmp_path):
    model = lgb.LGBMRegressor(objective="binary", n_estimators=3, verbose=-1).fit(FULL, TWO)
    pdte.save(model, tmp_path / "model.json")
    FULL.to_csv(tmp_path / "rows.csv")
    printed = command("predict", "model.json", "rows.csv", "--clear", cwd=tmp_path)
    assert_same(np.array(printed.split()[1:], dtype=float), model.predict(FULL))


@pytest.mark.parametrize("trees", [1, 5])
def test_gradient_boosting_gives_a_score_of_0_to_the_second_class(trees):
    rows = np.array([[0.0], [0], [1], [1], [2], [2]])
    model = ensemble.GradientBoostingClassifier(n_estimators=trees).fit(rows, [0, 1, 0, 0, 1, 1])
    assert model.decision_function(rows)[0] == 0 and model.predict(rows)[0] == 1
    assert_same(pdte.predict(model, rows), model.predict(rows))


def test_an_exact_tie_goes_to_the_first_class():
    rng = np.random.default_rng(0)
    model = ensemble.ExtraTreesClassifier(10, random_state=0).fit(rng.integers(0, 4, (500, 5)), rng.integers(0, 3, 500))
    grid = np.indices((4,) * 5).reshape(5, -1).T
    best = np.sort(model.predict_proba(grid))
    tied = grid[best[:, -1] == best[:, -2]]
    assert len(tied) > 20
    assert_same(pdte.predict(model, tied, clear=True), model.predict(tied))


def test_boosting_that_ran_away_is_refused_by_its_leaf():
    digits = datasets.load_digits(return_X_y=True)
    model = ensemble.GradientBoostingClassifier(n_estimators=30, learning_rate=1.0, max_depth=1, random_state=0)
    with pytest.raises(pdte.ModelError, match=r"tree \d+"):
        pdte.Server(model.fit(*digits))


@pytest.mark.parametrize("method", ["predict", "predict_proba"])
def test_what_no_rule_foresees_is_caught_on_the_rows(method, monkeypatch, tmp_path):
    model = make_pipeline(StandardScaler(), forest()).fit(FULL, TWO)
    own = getattr(ensemble.RandomForestClassifier, method)
    # As a later release of the library might.
    monkeypatch.setattr(ensemble._forest.ForestClassifier, method, lambda self, rows: 1 - own(self, rows))
    for ask in (
        lambda: pdte.predict(model, FULL[FULL.columns[::-1]]),
        lambda: pdte.Server(model, example=FULL[:1]),
        lambda: pdte.save(model, tmp_path / "model.json", example=FULL, schema={"labels": ["no", "yes"]}),
    ):
        with pytest.raises(pdte.ModelError, match=f"own {method} does more than its trees and steps show"):
            ask()
    assert not (tmp_path / "model.json").exists()
