"""Compare pdte's clear answers, on default settings, with the libraries that trained the models.

Each seed gives one small model with random options. The command gets its file, with rows as some exporter writes
them. The Python package gets the fitted object, and then the bundle that it saves, with rows in some container.
The run fails on any wrong answer, with a note or without, and on a refusal that the docs do not list.
"""

import argparse
import io
import json
import pickle
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import composites
import containers
import graphs
import judging
import libraries
import numpy as np
import pandas as pd
import pipelines
from judging import Answers
from tables import as_given

import pdte

TRAINERS = [
    libraries.xgboost,
    libraries.lightgbm,
    libraries.sklearn,
    libraries.catboost,
    graphs.onnx,
    pipelines.bundle,
    composites.composite,
]
# What pdte may refuse for good.
UNSUPPORTED = [
    "linear leaves",
    "fills a sparse matrix with 0",
    "of a sparse matrix is not supported",
    "both as a model's category and as a number",
    "even totals of 64 bits",
    "beyond 1e100",
]
# What it may refuse of a file that has two readings.
AMBIGUOUS = [
    "save it as .cbm",
    "may be the header or a row",
    "has a space before it",
    '"t" is not a category',
    '"f" is not a category',
]
# What it may refuse until the owner has said more, and the key of the schema that says it.
OPEN = {
    "does not say whether its pandas categories": "categories",
    "does not name the categories": "categories",
    "but another feature's category": "categories",
    "are not ASCII": "categories",
}
# What it may refuse of rows in memory.
ROW_TYPES = [
    "masked array",
    "in float16",
    "is not a number",
    "is neither text nor an integer",
    "NaT is neither text nor a number",
    "a decimal that no float equals",
    "rounds in a way that pdte does not know",
    'unknown="missing"',
    "none of the codes",
    "sparse columns with NaN",
    "holds None",
    *OPEN,
]
# What it may refuse of them where it has only the saved bundle.
SAVED_ROW_TYPES = [
    "answers for rows of",
    "was saved for rows with",
    "LightGBM rounds rows",
    "take its codes",
    "has the nullable type",
    "sparse columns",
]


def train(trainer, seed, path):
    """Draw options until the library takes them."""
    for attempt in range(30):
        try:
            return trainer(np.random.default_rng([seed, attempt]), path)
        except (ImportError, pdte.Error):
            raise
        except Exception as error:
            last = error
    raise last


def refusal(message, allowed):
    """Whether a refusal is allowed, and its cause."""
    cause = next((cause for cause in allowed if cause in message), None)
    return cause is not None, f"refused: {cause or message.strip()}"


def by_command(command, folder, case, rng):
    """Whether the outcome is allowed, what it is, and how the rows were given."""
    rows = case.rows if case.written is None else case.written
    exporter, text = containers.exported(rng, rows, has_hashes=case.has_hashes)
    (folder / "rows.csv").write_text(text, newline="")

    def predict(schema):
        (folder / "schema.json").write_text(json.dumps(schema))
        flags = ["--schema", folder / "schema.json", "--raw-labels"] + ["--proba"] * (
            case.answers.probabilities is not None
        )
        line = [command, "predict", folder / "model", folder / "rows.csv", "--clear", *flags]
        return subprocess.run(line, capture_output=True, text=True)

    # A file of LightGBM's has no labels. Beyond those, the owner gives only what a refusal asks for.
    schema, outcome = {key: case.schema[key] for key in case.schema.keys() & {"labels"}}, "right"
    run = predict(schema)
    if run.returncode == 1 and (asked := next((cause for cause in OPEN if cause in run.stderr), None)):
        run, outcome = predict(schema | {OPEN[asked]: case.schema[OPEN[asked]]}), f"refused until --schema: {asked}"
    if run.returncode:
        is_allowed, outcome = refusal(run.stderr, UNSUPPORTED + AMBIGUOUS)
        return is_allowed and run.returncode == 1, outcome, exporter
    table = pd.read_csv(io.StringIO(run.stdout), dtype=str, keep_default_na=False)
    found = Answers(table.filter(regex="^prediction").to_numpy(), table.filter(regex="^p_").to_numpy())
    is_right = judging.agree(found, case.answers, case.sums_in, case.steepness)
    return is_right, outcome if is_right else "WRONG", exporter


def retyped(case, rng):
    """The name of a container that the library takes, the rows in that, and the library's answers for them."""
    pickled, categories = pickle.dumps(case.model), case.rows.select_dtypes("category")
    for name in rng.permutation(list(containers.CONTAINERS)):
        try:
            rows = containers.CONTAINERS[name](case.rows)
            # LightGBM ends the process when Polars gives it text.
            if name.startswith(("Polars", "Arrow")) and b"lightgbm" in pickled:
                case.rows.to_numpy(float)
            # NumPy, and so scikit-learn, takes a null in one of Arrow's dictionaries for another category.
            if name == "Arrow" and categories.isna().any(axis=None):
                continue
            # Where a booster takes bare numbers for codes and another member for values, one of the two is wrong.
            has_booster = b"lightgbm" in pickled or b"xgboost" in pickled
            if categories.size and has_booster and b"Voting" in pickled and not isinstance(rows, pd.DataFrame):
                continue
            # Among objects, NumPy's clip makes a bound of NaN.
            if b"a_max" in pickled and name in ("object array", "None", "Decimal", "lists"):
                continue
            return name, rows, judging.of_model(case.model, rows, probabilities=case.answers.probabilities is not None)
        except Exception:
            continue
    raise AssertionError("the library takes no rows")


def by_package(folder, case, rng):
    """The same as `by_command` gives, for the object and for its bundle."""
    container, rows, expected = retyped(case, rng)

    def saved():
        example = as_given(case.rows) if rng.random() < 0.5 else None
        pdte.save(case.model, folder / "bundle.json", example=example)
        return folder / "bundle.json"

    ways = [("object", lambda: case.model, ROW_TYPES), ("bundle", saved, ROW_TYPES + SAVED_ROW_TYPES)]
    for way, opened, allowed in ways:
        try:
            model = opened()
            found = Answers(pdte.predict(model, rows, clear=True))
            if expected.probabilities is not None:
                found.probabilities = pdte.predict_proba(model, rows, clear=True)
        except pdte.Error as error:
            # The check against the object is a net, and a model that falls into it shows a fault.
            yield way, *refusal(str(error), UNSUPPORTED + allowed), container
        else:
            is_right = found.predictions.shape == expected.predictions.shape
            is_right = is_right and judging.agree(found, expected, case.sums_in, case.steepness)
            yield way, is_right, "right" if is_right else "WRONG", container


def outcomes(command, trainer, seed, folder):
    """What a model is made of, and for each way to ask it: the way, whether that ends well, how, and the rows' form."""
    rng = np.random.default_rng([seed, 100])
    try:
        case = train(trainer, seed, folder / "model")
    except pdte.Error as error:
        return [], [("object", *refusal(str(error), [*UNSUPPORTED, *OPEN]), "as fitted")]
    found = [("command", *by_command(command, folder, case, rng))]
    return case.kinds, found + ([] if case.model is None else list(by_package(folder, case, rng)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pdte", type=Path)
    parser.add_argument("--models", type=int, default=60, help="how many of each of the seven kinds")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", choices=[trainer.__name__ for trainer in TRAINERS])
    parser.add_argument("--keep", type=Path, help="a folder for the cases that fail")
    args = parser.parse_args()
    warnings.simplefilter("ignore")

    counts, forms, drawn, models, failed = Counter(), Counter(), Counter(), Counter(), 0
    for trainer in [trainer for trainer in TRAINERS if args.only in (None, trainer.__name__)]:
        for seed in range(args.first_seed, args.first_seed + args.models):
            with tempfile.TemporaryDirectory() as scratch:
                kinds, found = outcomes(args.pdte, trainer, seed, Path(scratch))
                drawn.update(set(kinds))
                models[any(outcome == "right" or "until" in outcome for _, _, outcome, _ in found)] += 1
                for way, is_allowed, outcome, form in found:
                    counts[way, outcome if is_allowed else "FAILED"] += 1
                    forms[way, form, outcome == "right"] += 1
                    if not is_allowed:
                        failed += 1
                        print(f"{trainer.__name__}, seed {seed}, {way}, {form}: {outcome}", flush=True)
                    if not is_allowed and args.keep:
                        shutil.copytree(scratch, args.keep / f"{trainer.__name__}-{seed}", dirs_exist_ok=True)
    for (way, outcome), count in sorted(counts.items()):
        print(f"{way:8} {count:5}  {outcome}")
    for way, form in sorted({(way, form) for way, form, _ in forms}):
        right, others = forms[way, form, True], forms[way, form, False]
        print(f"{way:8} {right:5} of {right + others:5} right at once with rows: {form}")
    for kind, count in sorted(drawn.items()):
        print(f"drawn    {count:5}  {kind}")
    print(f"{models[False]} of {models.total()} models were answered in no way, and {failed} outcomes failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
