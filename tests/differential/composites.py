"""Random estimators that are made of others: calibrations, cut-offs, votes, bags and transformed targets."""

import json
import warnings

import catboost as cb
import lightgbm as lgb
import numpy as np
import pandas as pd
import xgboost as xgb
from imblearn import over_sampling, under_sampling
from imblearn.pipeline import make_pipeline as sampling_pipeline
from libraries import predicted
from pipelines import curve, encoder, scaler
from scipy import special
from sklearn import calibration, compose, ensemble, model_selection, multioutput, preprocessing, tree
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from tables import NUMBERED, WORDS, as_given, labelled, pick, probes, some, table, unnamed

import pdte
from pdte._fitted import documents


class Draw:
    """Estimators for one table."""

    def __init__(self, rng, data, task):
        self.rng, self.task = rng, task
        self.coded = list(data.select_dtypes("category"))
        self.has_gaps = data.isna().any(axis=None)
        self.kinds, self.has_singles = [], False

    def of(self, module, name, *arguments, **options):
        return getattr(module, name + self.task)(*arguments, **options)

    def trees(self, *, takes_categories=False):
        """One library's model. Given categories, it takes them itself or after an encoder of its own."""
        rng, small = self.rng, {"max_depth": pick(self.rng, 2, 4), "random_state": 0}
        is_regressor = self.task == "Regressor"
        light = {"n_estimators": 4, "num_leaves": 6, "verbose": -1, "n_jobs": 1, "min_data_per_group": 5}
        light |= some(rng, sigmoid=[0.7]) | pick(
            rng, {}, {}, {"boosting_type": "rf", "subsample": 0.6, "subsample_freq": 1}
        )
        cat = {"iterations": 4, "depth": 3, "verbose": 0, "allow_writing_files": False, "thread_count": 1}
        native = [
            self.of(xgb, "XGB", n_estimators=4, n_jobs=1, enable_categorical=True, **small),
            self.of(lgb, "LGBM", **light),
            self.of(ensemble, "HistGradientBoosting", max_iter=3, min_samples_leaf=5, **small),
            self.of(cb, "CatBoost", cat_features=tuple(self.coded) if takes_categories else None, **cat),
        ]
        loss = {} if is_regressor else some(rng, loss=["exponential"])
        others = [
            self.of(tree, "DecisionTree", **small),
            self.of(ensemble, pick(rng, "RandomForest", "ExtraTrees"), n_estimators=3, **small),
            *[self.of(ensemble, "GradientBoosting", n_estimators=4, **small, **loss)] * (not self.has_gaps),
            *[ensemble.AdaBoostClassifier(n_estimators=5, random_state=0)] * (not self.has_gaps and not is_regressor),
        ]
        model = pick(rng, *native, *others)
        self.has_singles |= model is native[0]
        if takes_categories and self.coded and (any(model is other for other in others) or rng.random() < 0.2):
            columns = compose.make_column_transformer(
                (encoder(rng), self.coded), remainder="passthrough", sparse_threshold=0
            )
            return make_pipeline(columns, model.set_params(cat_features=None) if model is native[3] else model)
        return make_pipeline(pick(rng, scaler, curve)(rng), model) if not self.coded and rng.random() < 0.25 else model

    def member(self):
        return self.trees(takes_categories=True)

    def ensemble(self):
        """One that stands where a library's model could."""
        rng = self.rng
        kind = pick(rng, *["alone"] * 3, "Voting", "Voting", *["Bagging", "AdaBoost"] * (not self.coded))
        self.kinds += [kind] * (kind != "alone")
        if kind == "Voting":
            members = [(f"member{number}", self.member()) for number in range(rng.integers(2, 4))]
            soft = {"voting": "soft"} if self.task == "Classifier" else {}
            return self.of(ensemble, kind, members, **soft, **some(rng, weights=[rng.integers(1, 5, len(members))]))
        if kind == "Bagging":
            options = some(rng, max_features=[0.6], bootstrap_features=[True], max_samples=[0.3])
            return self.of(ensemble, kind, pick(rng, None, self.trees()), n_estimators=3, random_state=0, **options)
        if kind == "AdaBoost":
            own = self.trees() if self.task == "Regressor" else tree.DecisionTreeClassifier(max_depth=3)
            return self.of(ensemble, kind, pick(rng, None, own), n_estimators=pick(rng, 2, 7), random_state=0)
        return self.member()


def classifier(draw, data, score):
    rng, count = draw.rng, pick(draw.rng, 2, 2, 3, 4)
    target = np.digitize(score, np.quantile(score, np.arange(1, count) / count * pick(rng, 1, 0.6)))
    model = draw.ensemble()
    target = target if draw.has_singles else labelled(rng, target)

    def perhaps_frozen(model):
        is_frozen = rng.random() < 0.25
        draw.kinds += ["FrozenEstimator"] * is_frozen
        return FrozenEstimator(model.fit(as_given(data), target)) if is_frozen else model

    if rng.random() < 0.15 and not hasattr(model, "steps"):
        draw.kinds.append("sampler")
        sampler = pick(rng, under_sampling.RandomUnderSampler, over_sampling.RandomOverSampler)
        model = sampling_pipeline(sampler(random_state=0), model)
    if rng.random() < 0.6:
        method, is_ensemble = pick(rng, "sigmoid", "isotonic", "temperature"), pick(rng, True, False)
        draw.kinds.append(f"CalibratedClassifierCV, {method}, ensemble={is_ensemble}")
        model = calibration.CalibratedClassifierCV(perhaps_frozen(model), method=method, cv=2, ensemble=is_ensemble)
    if count == 2 and rng.random() < 0.6:
        response = some(rng, response_method=["decision_function"] if hasattr(model, "decision_function") else ["auto"])
        fixed = some(
            rng,
            threshold=[0.5, 0.25, 1 / 3, 0.9],
            pos_label=[target.min(), target.max()] if target.dtype.kind == "i" else [target[0]],
        )
        model = perhaps_frozen(model)
        model = pick(
            rng,
            model_selection.FixedThresholdClassifier(model, **fixed, **response),
            model_selection.TunedThresholdClassifierCV(model, cv=2, thresholds=pick(rng, 5, 100), **response),
        )
        draw.kinds.append(type(model).__name__)
    return model, target


def regressor(draw, _, score):
    rng, model = draw.rng, draw.ensemble()
    target = np.exp(score / 2) * pick(rng, 1, 1000)
    if rng.random() < 0.25:
        draw.kinds.append("MultiOutputRegressor")
        model, target = multioutput.MultiOutputRegressor(model), np.c_[target, 1 + score**2]
    if rng.random() < 0.4:
        return model, target
    pairs = [
        (np.log, np.exp),
        (np.log1p, np.expm1),
        (np.log2, np.exp2),
        (np.log10, special.exp10),
        (np.sqrt, np.square),
    ]
    pairs += [(np.arcsinh, np.sinh), (np.square, np.sqrt), (np.negative, np.negative)]
    func, inverse = pick(rng, *pairs)
    transformer = pick(
        rng,
        *[preprocessing.FunctionTransformer(func, inverse, check_inverse=False)] * 3,
        scaler(rng),
        preprocessing.PowerTransformer(pick(rng, "box-cox", "yeo-johnson"), **some(rng, standardize=[False])),
        preprocessing.QuantileTransformer(
            n_quantiles=pick(rng, 7, 100), output_distribution=pick(rng, "uniform", "normal")
        ),
        make_pipeline(preprocessing.StandardScaler(), preprocessing.PowerTransformer()),
    )
    draw.kinds.append(f"TransformedTargetRegressor, {type(transformer).__name__}")
    return compose.TransformedTargetRegressor(model, transformer=transformer, check_inverse=False), target


def isolation(draw, *_):
    draw.kinds.append("IsolationForest")
    options = some(draw.rng, contamination=[0.1, 0.5], max_features=[0.6], max_samples=[2, 40], bootstrap=[True])
    return ensemble.IsolationForest(n_estimators=pick(draw.rng, 1, 6), random_state=0, **options), None


def composite(rng, path):
    make = pick(rng, *[classifier] * 6, *[regressor] * 4, isolation)
    has_categories = make is not isolation and rng.random() < 0.35
    gaps = rng.random() < 0.4
    data, score = table(rng, gaps=gaps, categories=WORDS + NUMBERED[:4] if has_categories else ())
    # The command reads a file's numbers as doubles.
    data = unnamed(rng, data.astype(dict.fromkeys(data.select_dtypes(exclude="category"), float)))
    draw = Draw(rng, data, "Classifier" if make is classifier else "Regressor")
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        model, target = make(draw, data, score)
        case = predicted(model.fit(as_given(data), target), probes(rng, data, gaps=gaps), has_hashes=True)
    if pd.isna(case.answers.predictions).any():
        raise ValueError("the target has no inverse there")
    pdte.save(model, path, example=as_given(case.rows))
    case.sums_in, case.kinds = np.float32 if draw.has_singles else np.float64, draw.kinds
    case.steepness = documents.read(json.loads(path.read_bytes())).steepness
    return case
