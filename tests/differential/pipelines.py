"""Random scikit-learn pipelines, as fitted objects and as the bundles that pdte saves of them."""

import warnings

import catboost as cb
import lightgbm as lgb
import numpy as np
import pandas as pd
import xgboost as xgb
from libraries import predicted
from sklearn import ensemble, preprocessing
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from tables import NUMBERED, WORDS, pick, probes, some, table

import pdte


def scaler(rng):
    return pick(
        rng,
        preprocessing.StandardScaler(**some(rng, with_mean=[False], with_std=[False])),
        preprocessing.RobustScaler(**some(rng, with_centering=[False], with_scaling=[False], unit_variance=[True])),
        preprocessing.MinMaxScaler(**some(rng, clip=[True], feature_range=[(-0.3, 7)])),
        preprocessing.MaxAbsScaler(**some(rng, clip=[True])),
    )


def curve(rng):
    """A step that is monotone, but not linear."""
    function, keywords = pick(
        rng,
        *[(own, None) for own in (np.log, np.log1p, np.log10, np.sqrt, np.cbrt, np.tanh, np.arcsinh, np.floor, np.abs)],
        (np.clip, {"a_min": -0.5, "a_max": 3}),
        (np.round, {"decimals": 1}),
    )
    encode, strategy = pick(rng, "ordinal", "onehot", "onehot-dense"), pick(rng, "uniform", "quantile")
    return pick(
        rng,
        *[preprocessing.FunctionTransformer(function, kw_args=keywords, feature_names_out="one-to-one")] * 2,
        preprocessing.KBinsDiscretizer(
            pick(rng, 2, 7), encode=encode, strategy=strategy, **some(rng, dtype=[np.float32])
        ),
        preprocessing.QuantileTransformer(
            n_quantiles=pick(rng, 9, 100), output_distribution=pick(rng, "uniform", "normal")
        ),
        preprocessing.PowerTransformer(
            pick(rng, "yeo-johnson", "yeo-johnson", "box-cox"), **some(rng, standardize=[False])
        ),
        preprocessing.Binarizer(threshold=pick(rng, 0, 0.1, 2)),
    )


def imputer(rng, fill, *strategies):
    strategy = pick(rng, "most_frequent", "constant", *strategies)
    return SimpleImputer(strategy=strategy, fill_value=fill, **some(rng, add_indicator=[True]))


def encoder(rng):
    rare = some(rng, min_frequency=[9, 60], max_categories=[3])
    one_hot = some(rng, drop=["first", "if_binary"], sparse_output=[False], dtype=[np.float32])
    ordinal = some(rng, encoded_missing_value=[-2], dtype=[np.float32])
    unknown = {"handle_unknown": "use_encoded_value", "unknown_value": pick(rng, -1, 99, np.nan)}
    return pick(
        rng,
        preprocessing.OneHotEncoder(handle_unknown=pick(rng, "ignore", "infrequent_if_exist"), **one_hot, **rare),
        preprocessing.OrdinalEncoder(**unknown, **ordinal, **rare),
        preprocessing.TargetEncoder(cv=2, **some(rng, smooth=[3])),
    )


def maybe(rng, *steps):
    return [step for step in steps if rng.random() < 0.5]


def bundle(rng, path):
    """A regressor. Its file answers for the type that it was fitted on, and the rows have all their digits."""
    if rng.random() < 0.05:
        return dated(rng, path)
    data, score = table(rng, categories=WORDS + NUMBERED, gaps=rng.random() < 0.6)
    coded = list(data.select_dtypes("category"))
    words = [name for name in coded if data[name].cat.categories.dtype.kind not in "if"]
    codes, numbers = [name for name in coded if name not in words], [name for name in data if name not in coded]
    floats = pick(rng, np.float32, np.float64)
    data = data.astype(dict.fromkeys(codes + numbers, float) | dict.fromkeys(words, object))
    rows = probes(rng, data, gaps=data[numbers].isna().any(axis=None) or rng.random() < 0.5)
    rows.loc[7, words], rows.loc[8, codes], rows.loc[9, words] = "unseen", 77, np.nan
    data, rows = (frame.astype(dict.fromkeys(numbers, floats)) for frame in (data, rows))
    has_intervals = bool(words) and rng.random() < 0.2
    if has_intervals:
        data[words[0]] = pd.cut(score, pick(rng, [-99, -1, 0, 99], [-2, 0.5, 1, 3]))
        rows[words[0]] = data[words[0]]

    parts = [
        (
            "numbers",
            [*maybe(rng, imputer(rng, 0.1, "mean", "median"), scaler(rng), curve(rng), scaler(rng)), "passthrough"],
            numbers,
        ),
        ("words", [*maybe(rng, imputer(rng, "gap")), encoder(rng)], words),
        ("codes", [*maybe(rng, imputer(rng, -1, "median")), encoder(rng)], codes),
        ("again", [scaler(rng)], maybe(rng, *codes, *numbers[:1])),
    ]
    options = some(rng, sparse_threshold=[0, 1], transformer_weights=[{"numbers": 0.3}])
    columns = ColumnTransformer([(name, make_pipeline(*steps), own) for name, steps, own in parts], **options)
    after = maybe(
        rng, *pick(rng, [], [scaler(rng), VarianceThreshold(0.1)], [SimpleImputer(), scaler(rng)], [curve(rng)])
    )
    trees = pick(
        rng,
        *[xgb.XGBRegressor(n_estimators=8, n_jobs=1)] * 3,
        lgb.LGBMRegressor(n_estimators=4, verbose=-1, n_jobs=1, min_child_samples=3),
        cb.CatBoostRegressor(iterations=4, verbose=0, allow_writing_files=False, thread_count=1),
        ensemble.RandomForestRegressor(3, max_depth=7, random_state=0),
        ensemble.HistGradientBoostingRegressor(max_iter=3, min_samples_leaf=3),
    )
    if not coded and rng.random() < 0.6:
        # Each of these has its own way with the type of the rows.
        passing = ColumnTransformer([], remainder="passthrough")
        columns, after = pick(rng, VarianceThreshold(), passing, scaler(rng), curve(rng)), maybe(rng, scaler(rng))
    model = make_pipeline(columns, *after, trees)
    if rng.random() < 0.25:
        model.set_output(transform="pandas")
    with warnings.catch_warnings():
        # A float32 scaler of tiny numbers may overflow, which the trees then refuse.
        warnings.simplefilter("error", RuntimeWarning)
        case = predicted(model.fit(data, score), rows, has_hashes=True)
    pdte.save(model, path, example=rows)
    case.sums_in = np.float32 if isinstance(trees, xgb.XGBRegressor) else np.float64
    case.written = rows.astype(dict.fromkeys(rows.select_dtypes("float32"), float))
    drawn = [
        step
        for _, steps, own in parts
        if own and isinstance(columns, ColumnTransformer) and columns.transformers
        for step in steps
    ]
    names = {type(step).__name__ for step in [columns, *after, *drawn]}
    case.kinds = [*(names - {"str"}), *["intervals"] * has_intervals]
    return case


def dated(rng, path):
    """A model of scikit-learn's that was fitted on a frame of dates."""
    unit, step = pick(rng, "s", "ms", "us", "ns"), pick(rng, 1, 60, 86_400)
    counts = rng.integers(0, 400, (300, rng.integers(1, 3)))
    data = pd.DataFrame(np.datetime64(pick(rng, "2024-01-01", "1969-12-01"), unit) + (counts * step).astype("m8[s]"))
    data = data.add_prefix("day").mask(rng.random(data.shape) < pick(rng, 0, 0.1))
    data = (
        data.apply(lambda column: column.dt.tz_localize("UTC").dt.tz_convert("Asia/Kolkata"))
        if rng.random() < 0.3
        else data
    )
    trees = pick(
        rng, ensemble.RandomForestRegressor(3, random_state=0), ensemble.HistGradientBoostingRegressor(max_iter=3)
    )
    model = pick(rng, trees, make_pipeline(scaler(rng), trees)).fit(data, np.sin(counts / 30).sum(axis=1))
    pdte.save(model, path, example=data)
    return predicted(model, data[:80], kinds=["dates"])
