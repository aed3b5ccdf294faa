"""For each library, a small model with random options, saved as its users would save it."""

import json
from dataclasses import dataclass, field

import judging
import numpy as np
import pandas as pd
from tables import (
    NUMBERED,
    WORDS,
    as_given,
    classes,
    has_categories,
    labelled,
    pick,
    probes,
    some,
    table,
    tied,
    unnamed,
    wild,
)


@dataclass
class Case:
    rows: pd.DataFrame
    answers: judging.Answers
    # The type in which the library sums its leaves.
    sums_in: type = np.float64
    # What the owner knows. It is given only after pdte has asked for it.
    schema: dict = field(default_factory=dict)
    # The fitted object, for the Python package.
    model: object = None
    # The rows for the command, where they are not the same.
    written: pd.DataFrame | None = None
    # Whether text goes by its hash, so that a file has to spell it as the model saw it.
    has_hashes: bool = False
    # The estimators, steps and forms of file that were drawn, for the report.
    kinds: list = field(default_factory=list)
    # The greatest slope in its curves, which magnifies the library's own rounding.
    steepness: float = 1


def predicted(model, rows, *, probabilities=True, **more):
    return Case(rows, judging.of_model(model, as_given(rows), probabilities=probabilities), model=model, **more)


def categories(data):
    lists = {name: data[name].cat.categories.tolist() for name in data.select_dtypes("category")}
    return {"categories": lists}


def xgboost(rng, path):
    import xgboost as xgb

    data, score = table(rng, categories=WORDS + [names for names in NUMBERED if names[0] != 0.1])
    data = unnamed(rng, data)
    for name in data.select_dtypes("category"):
        names = data[name].cat.categories
        if names.dtype.kind == "i" and 0 <= names.min() and names.max() < 2**16 and rng.random() < 0.5:
            data[name] = data[name].cat.rename_categories(names.astype(pick(rng, "uint16", "uint32")))
    options = {"n_estimators": 4, "max_depth": 4, "n_jobs": 1, "enable_categorical": True, "tree_method": "hist"}
    options |= some(rng, num_parallel_tree=[2], subsample=[0.7], max_cat_to_onehot=[1, 99], gamma=[1], max_bin=[16])
    options |= pick(rng, {}, {}, {"booster": "dart", "rate_drop": 0.5}, {"multi_strategy": "multi_output_tree"})
    options |= {} if has_categories(data) else some(rng, tree_method=["exact", "approx"], base_score=[0.3])
    two, several = classes(rng, score, 2), np.c_[score > 0, score > 1, score < 0.5].astype(int)
    levels = pick(rng, 0.8, [0.4, 0.5, 0.6])
    kind, objective, target, more = pick(
        rng,
        (
            xgb.XGBClassifier,
            pick(rng, "binary:logistic", "binary:logistic", "binary:logitraw", "reg:logistic"),
            two,
            {},
        ),
        (xgb.XGBClassifier, pick(rng, "binary:logistic", "binary:hinge"), pick(rng, two, several), {}),
        (xgb.XGBClassifier, pick(rng, "multi:softprob", "multi:softmax"), classes(rng, score, 4), {}),
        (xgb.XGBRegressor, pick(rng, "binary:logistic", "reg:logistic", "binary:hinge", "binary:logitraw"), two, {}),
        (
            xgb.XGBRegressor,
            pick(rng, "reg:squarederror", "reg:absoluteerror"),
            pick(rng, wild(rng, score), several * 1e3),
            {},
        ),
        (xgb.XGBRegressor, pick(rng, "count:poisson", "reg:tweedie", "reg:squaredlogerror"), two, {}),
        (xgb.XGBRegressor, pick(rng, "reg:gamma", "survival:cox", "reg:pseudohubererror"), np.exp(score), {}),
        (xgb.XGBRegressor, "reg:quantileerror", score, {"quantile_alpha": np.array(levels)}),
        (xgb.XGBRegressor, "reg:expectileerror", score, {"expectile_alpha": np.array(levels)}),
    )
    stopping = some(rng, early_stopping_rounds=[1])
    model = kind(objective=objective, **options, **more, **stopping)
    checks = [(as_given(data[:50]), target[50:100])] if stopping else None
    model.fit(as_given(data), target, eval_set=checks, verbose=False)
    saved = path.with_suffix(pick(rng, ".json", ".ubj"))
    model.save_model(saved)
    saved.rename(path)
    has_probabilities = objective != "binary:hinge" or target.ndim == 1
    case = predicted(model, probes(rng, data), probabilities=has_probabilities, sums_in=np.float32)
    case.schema = categories(data)
    return case


def lightgbm(rng, path):
    import lightgbm as lgb

    data, score = table(rng, categories=WORDS + NUMBERED, ordered=True)
    data = unnamed(rng, data)
    options = {"n_estimators": 4, "num_leaves": 8, "n_jobs": 1, "verbose": -1, "min_data_per_group": 5}
    options |= some(rng, zero_as_missing=[True], use_missing=[False], max_cat_to_onehot=[1], max_bin=[15])
    options |= some(rng, sigmoid=[0.7], reg_sqrt=[True], extra_trees=[True], min_child_samples=[2, 140])
    options |= some(rng, learning_rate=[1.0])
    forest = {"boosting_type": "rf", "subsample": 0.6, "subsample_freq": 1}
    options |= pick(rng, *[{}] * 20, *[{"boosting_type": "dart"}, forest] * 4, {"linear_tree": True})
    kind, objective, target = pick(
        rng,
        (lgb.LGBMClassifier, "binary", labelled(rng, classes(rng, score, 2))),
        (lgb.LGBMClassifier, pick(rng, "multiclass", "multiclassova"), labelled(rng, classes(rng, score, 3))),
        (lgb.LGBMRegressor, pick(rng, "regression", "l1", "huber", "fair", "quantile", "mape"), wild(rng, score)),
        (lgb.LGBMRegressor, pick(rng, "poisson", "gamma", "tweedie"), np.exp(score)),
        (lgb.LGBMRegressor, pick(rng, "cross_entropy", "cross_entropy_lambda"), 1 / (1 + np.exp(score))),
    )
    small = [name for name in data.select_dtypes(["category", int]) if data[name].nunique() < 50]
    declared = some(rng, categorical_feature=[[name for name in small if rng.random() < 0.7]])
    model = kind(objective=objective, **options).fit(as_given(data), target, **declared)
    model.booster_.save_model(path)
    case = predicted(model, probes(rng, data))
    case.schema = categories(data)
    if len(getattr(model, "classes_", ())) == 1:
        # LightGBM has a second class even so.
        case.schema["labels"] = [*model.classes_.tolist(), "another"]
    elif hasattr(model, "classes_"):
        case.schema["labels"] = model.classes_.tolist()
    return case


def sklearn(rng, path):
    from sklearn import ensemble, tree

    from pdte._fitted.trees import export

    family = pick(rng, "DecisionTree", "RandomForest", "ExtraTrees", "GradientBoosting", *["HistGradientBoosting"] * 3)
    is_hist, gaps = family.startswith("Hist"), family != "GradientBoosting"
    data, score = table(rng, gaps=gaps, categories=WORDS + NUMBERED if is_hist else ())
    data = unnamed(rng, data)
    options = {"max_depth": pick(rng, 2, 5), "random_state": 0}
    if is_hist:
        options |= {"max_iter": 4} | some(rng, max_bins=[50], min_samples_leaf=[3], l2_regularization=[1])
    elif family != "DecisionTree":
        options |= {"n_estimators": pick(rng, 1, 4)} | some(rng, max_features=[1], min_samples_leaf=[5])
    if family == "GradientBoosting":
        # Steps this long run away, and leave huge leaves.
        options |= pick(rng, {}, {}, {"n_estimators": 12, "learning_rate": pick(rng, 1.0, 3.0), "max_depth": 1})
    if rng.random() < 0.25:
        data, target = tied(rng)
        task, options = "Classifier", options | {"max_depth": None} | ({} if is_hist else some(rng, max_features=[1]))
        options |= {"n_estimators": pick(rng, 2, 6, 10)} if family in ("RandomForest", "ExtraTrees") else {}
    elif rng.random() < 0.5:
        task, target = "Classifier", labelled(rng, classes(rng, score, pick(rng, 2, 3)))
    elif "Boosting" in family:
        task, target = "Regressor", np.abs(wild(rng, np.exp(score)))
        options |= some(rng, loss=["absolute_error", "poisson", "gamma"] if is_hist else ["huber", "quantile"])
    else:
        task, target = "Regressor", pick(rng, wild(rng, score), np.c_[score, score**2 * 1e6])
    model = getattr(tree if family == "DecisionTree" else ensemble, family + task)(**options)
    path.write_text(json.dumps(export(model.fit(as_given(data), target))))
    return predicted(model, probes(rng, data, gaps=gaps))


def catboost(rng, path):
    import catboost as cb

    lists = WORDS + [names for names in NUMBERED if names[0] != 0.1]
    data, score = table(rng, categories=lists, share=pick(rng, 0.4, 0.8))
    data = unnamed(rng, data)
    named = list(data.select_dtypes("category"))
    for name in named:
        # CatBoost takes no missing category.
        data[name] = data[name].cat.add_categories(["gap"]).fillna("gap").astype(object)
    named += [name for name in data.select_dtypes(bool) if rng.random() < 0.5]
    options = {"iterations": 4, "depth": 4, "thread_count": 1, "logging_level": "Silent", "allow_writing_files": False}
    options |= {"cat_features": named, "one_hot_max_size": pick(rng, 2, 2, 4, 255), "iterations": pick(rng, 4, 12)}
    statistics = [
        "Borders:TargetBorderCount=3",
        "Buckets:Prior=0.3/2",
        "BinarizedTargetMeanValue",
        "FloatTargetMeanValue",
        "Counter",
    ]
    options |= some(rng, simple_ctr=[[kind] for kind in statistics], combinations_ctr=[[kind] for kind in statistics])
    options |= some(rng, random_strength=[30])
    # Under 200 iterations it would combine no features by itself.
    options |= pick(rng, {}, *[{"max_ctr_complexity": 4, "model_size_reg": 0}] * 3)
    options |= some(rng, nan_mode=["Max"], grow_policy=["Depthwise", "Lossguide"], border_count=[16])
    several = np.c_[score > 0, score > 1, score < 0.5].astype(int)
    kind, loss, target = pick(
        rng,
        (cb.CatBoostClassifier, "Logloss", labelled(rng, classes(rng, score, 2))),
        (cb.CatBoostClassifier, pick(rng, "MultiClass", "MultiClassOneVsAll"), labelled(rng, classes(rng, score, 3))),
        (cb.CatBoostClassifier, pick(rng, "CrossEntropy", "Focal:focal_alpha=0.3;focal_gamma=2"), several[:, 0]),
        (cb.CatBoostClassifier, pick(rng, "MultiLogloss", "MultiCrossEntropy"), several),
        (
            cb.CatBoostRegressor,
            pick(rng, "RMSE", "MAE", "Quantile", "Huber:delta=1", "LogCosh", "Cox"),
            wild(rng, score),
        ),
        (cb.CatBoostRegressor, pick(rng, "Poisson", "Tweedie:variance_power=1.5", "LogLinQuantile"), np.exp(score / 3)),
        (cb.CatBoostRegressor, pick(rng, "RMSEWithUncertainty", "MultiQuantile:alpha=0.4,0.6"), score),
        (cb.CatBoostRegressor, "MultiRMSE", np.c_[score, score**2]),
    )
    has_unseen = loss.startswith("MultiClass") and rng.random() < 0.3
    if has_unseen:
        options["class_names"] = ["unseen" if target.dtype.kind == "U" else 77, *np.unique(target).tolist()]
    model = kind(loss_function=loss, **options).fit(as_given(data), target)
    if rng.random() < 0.2:
        model.set_scale_and_bias(0.5, model.get_scale_and_bias()[1])
    if rng.random() < 0.2:
        convert = cb.to_regressor if kind is cb.CatBoostRegressor else cb.to_classifier
        model = convert(cb.sum_models([model, model], weights=[1, 0.5]))
    with_pool = some(rng, pool=[cb.Pool(as_given(data), target, cat_features=named)])
    has_threshold = loss == "Logloss" and rng.random() < 0.5
    if has_threshold:
        model.set_probability_threshold(pick(rng, 0.3, 0.52))
    model.save_model(str(path), "json", **with_pool)
    info = json.loads(path.read_bytes())["features_info"]
    sizes = [
        sum("border" not in part and "value" not in part for part in own["elements"]) for own in info.get("ctrs", [])
    ]
    is_binary = not with_pool and rng.random() < 0.6
    if is_binary:
        model.save_model(str(path))
    drawn = {".cbm": is_binary, "statistics": sizes, "combinations": max(sizes, default=0) > 1}
    drawn |= {"threshold": has_threshold, "unseen classes": has_unseen}
    rows = probes(rng, data)
    # A pool's names make a list, and what is not in that is refused.
    rows.loc[7, [] if with_pool and not sizes else list(rows.select_dtypes(object))] = "unseen"
    for name in rows.select_dtypes(object):
        # Tuples that training never saw, of categories that it did.
        rows.loc[20:39, name] = rng.permutation(rows.loc[20:39, name])
    return predicted(model, rows, has_hashes=True, kinds=[f"CatBoost, {name}" for name, has in drawn.items() if has])
