"""Random pipelines and models, converted to ONNX. Their answers are onnxruntime's."""

import numpy as np
from judging import Answers
from libraries import Case
from tables import WORDS, labelled, pick, probes, table, unnamed


def onnx(rng, path):
    if rng.random() < 0.1:
        return forest(rng, path)
    from onnx import TensorProto
    from skl2onnx import to_onnx
    from sklearn import calibration, ensemble, preprocessing, tree
    from sklearn.compose import make_column_transformer
    from sklearn.impute import SimpleImputer
    from sklearn.pipeline import make_pipeline

    def scaler():
        scalers = [preprocessing.StandardScaler(), preprocessing.RobustScaler(), preprocessing.MaxAbsScaler()]
        return pick(rng, *scalers, preprocessing.MinMaxScaler(clip=rng.random() < 0.5))

    def encoder():
        return pick(
            rng,
            preprocessing.OneHotEncoder(handle_unknown="ignore", sparse_output=False, drop=pick(rng, None, "first")),
            preprocessing.OrdinalEncoder(handle_unknown="use_encoded_value", unknown_value=pick(rng, -1, 99)),
        )

    data, score = table(rng, categories=WORDS)
    data.columns = [f"x-{number}" for number in range(data.shape[1])]
    floats = pick(rng, np.float32, np.float32, np.float64)
    words = list(data.select_dtypes("category"))
    codes = [name for name in data.select_dtypes(int) if data[name].nunique() < 9 and floats is np.float32]
    numbers = [name for name in data if name not in words + codes]
    imputers = [SimpleImputer()] if floats is np.float32 else []
    if floats is np.float64:
        # onnxruntime imputes no doubles, and encoders give single floats, which do not join them.
        data, words = data[numbers].fillna(0), []
    data[numbers] = data[numbers].astype(float)
    # A converter writes the category NaN as "nan", and a file has an empty cell for it.
    gap = pick(rng, "", "nan")
    for name in words:
        data[name] = data[name].astype(object).fillna(gap).astype(object)
    rows = probes(rng, data)
    rows.loc[7, words], rows.loc[8, codes] = "unseen", 77

    encode = pick(rng, "ordinal", "onehot-dense")
    bins = [preprocessing.KBinsDiscretizer(pick(rng, 2, 6), encode=encode)] * (
        floats is np.float32 and rng.random() < 0.3
    )
    # Numbers too small for a float32 are scaled to infinity.
    bins *= not (data[numbers].abs().max() < 1e-30).any()
    steps = [
        (make_pipeline(*imputers, *[scaler() for _ in range(rng.integers(1, 3))], *bins), numbers),
        (
            make_pipeline(*pick(rng, [], [SimpleImputer(missing_values=gap, strategy="most_frequent")]), encoder()),
            words,
        ),
        (encoder(), codes),
    ]
    small = {"n_estimators": 3, "max_depth": 4, "random_state": 0}
    labels = labelled(rng, np.digitize(score, np.quantile(score, pick(rng, [0.5], [0.3, 0.6]))))
    voters = [(f"depth{depth}", tree.DecisionTreeRegressor(max_depth=depth, random_state=0)) for depth in (2, 5)]
    regressors = [
        ensemble.RandomForestRegressor(**small),
        ensemble.VotingRegressor(voters, weights=np.array([1, 2])),
        ensemble.BaggingRegressor(n_estimators=3, random_state=0),
    ]
    classifiers = [
        ensemble.ExtraTreesClassifier(**small),
        ensemble.GradientBoostingClassifier(**small),
        ensemble.BaggingClassifier(n_estimators=3, random_state=0),
    ]
    model, target = pick(rng, (pick(rng, *regressors), score), (pick(rng, *classifiers), labels))
    kinds = ["ONNX, bins"] * len(bins)
    if target is labels and floats is np.float32 and rng.random() < 0.6:
        method = pick(rng, "sigmoid", "isotonic")
        model = calibration.CalibratedClassifierCV(model, method=method, cv=2, ensemble=pick(rng, True, False))
        kinds.append(f"ONNX, {method}")
    given = lambda frame: frame.astype(dict.fromkeys(numbers, floats))  # noqa: E731
    whole = make_pipeline(make_column_transformer(*[step for step in steps if step[1]]), model).fit(given(data), target)

    options = {id(model): {"zipmap": False}} if target is labels else None
    converted = to_onnx(whole, given(data[:1]), options=options, target_opset={"": pick(rng, 15, 20), "ai.onnx.ml": 3})
    # The converter promises doubles, but the tree operators give floats.
    converted.graph.output[-1].type.tensor_type.elem_type = TensorProto.FLOAT
    path.write_bytes(converted.SerializeToString())
    session = opened(path)
    feeds = {own.name: given(rows)[[name]].to_numpy() for own, name in zip(session.get_inputs(), rows, strict=True)}
    answers = Answers(*session.run(None, feeds), margins=nearest_knots_leads(converted, feeds))
    return Case(rows.replace("nan", np.nan), answers, sums_in=np.float32, kinds=kinds)


def nearest_knots_leads(graph, feeds):
    """For each row and isotonic curve, how much nearer one knot is than the other. Half way, rounding picks a step."""
    offsets = [node.input[0] for node in graph.graph.node if node.op_type == "Abs"]
    if not offsets:
        return None
    for name in offsets:
        graph.graph.output.add(name=name)
    found = opened(graph.SerializeToString()).run(offsets, feeds)
    nearest = lambda own, side: np.abs(own).min(axis=1, where=side, initial=1e9)  # noqa: E731
    return np.column_stack([nearest(own, own < 0) - nearest(own, own >= 0) for own in found])


def opened(graph):
    import onnxruntime

    onnxruntime.set_default_logger_severity(4)
    return onnxruntime.InferenceSession(graph)


def forest(rng, path):
    """A LightGBM forest's classifier, as onnxmltools writes it."""
    from lightgbm import LGBMClassifier
    from onnxmltools import convert_lightgbm
    from onnxmltools.convert.common.data_types import FloatTensorType

    data, score = table(rng)
    data = unnamed(rng, data.astype(float))
    model = LGBMClassifier(boosting_type="rf", subsample=0.6, subsample_freq=1, n_estimators=4, verbose=-1, n_jobs=1)
    model.fit(data.to_numpy(), np.digitize(score, np.quantile(score, pick(rng, [0.5], [0.3, 0.6]))))
    inputs = [("rows", FloatTensorType([None, data.shape[1]]))]
    path.write_bytes(convert_lightgbm(model, initial_types=inputs, zipmap=False).SerializeToString())
    rows = probes(rng, data)
    answers = Answers(*opened(path).run(None, {"rows": rows.to_numpy(np.float32)}))
    return Case(rows, answers, sums_in=np.float32, kinds=["ONNX, LightGBM's forest"])
