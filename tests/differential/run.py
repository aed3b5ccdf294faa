"""Compare `pdte predict --clear`, on default settings, with the libraries that trained the models.

Each seed gives one small model with random options, and rows that pandas writes. The run fails on an
answer that is wrong without a word, and on a refusal that docs/models.md does not list.
"""

import argparse
import io
import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import libraries
import numpy as np
import pandas as pd
import pipelines

TRAINERS = [libraries.xgboost, libraries.lightgbm, libraries.sklearn, libraries.catboost, pipelines.onnx]
# What pdte may refuse, and what it may ask a schema for.
UNSUPPORTED = ["linear leaves", "categorical statistics"]
OPEN = {
    "does not say whether its pandas categories": "categories",
    "does not name the categories": "categories",
    "but another feature's category": "categories",
    "are not ASCII": "categories",
    "saves no labels": "labels",
}
TOLERANCE = 1e-5


def train(trainer, seed, path):
    """Draw options until the library takes them."""
    for attempt in range(30):
        try:
            return trainer(np.random.default_rng([seed, attempt]), path)
        except ImportError:
            raise
        except Exception as error:
            last = error
    raise last


def close(found, expected):
    expected = np.asarray(expected, dtype=float).reshape(len(expected), -1)
    # The library's sums in f32 lose digits in proportion to their terms.
    scale = max(1, np.nanmax(np.abs(expected)) / 10)
    return found.shape == expected.shape and np.isclose(found.astype(float), expected, TOLERANCE, TOLERANCE * scale)


def agrees(output, case):
    table = pd.read_csv(io.StringIO(output), dtype=str, keep_default_na=False)
    found = table.filter(regex="^prediction").to_numpy()
    if case.predictions.dtype.kind in "OU":
        same = found.shape == (len(case.rows), 1) and found == case.predictions.astype(str).reshape(-1, 1)
    else:
        same = close(found, case.predictions)
    if case.probabilities is None:
        return np.all(same)
    # Which of two tied classes wins depends on the order of the sums.
    ordered = np.sort(case.probabilities, axis=1)
    is_tied = ordered.shape[1] > 1 and found.shape[1] == 1 and ordered[:, -1:] - ordered[:, -2:-1] < 1e-6
    return np.all(same | is_tied) and np.all(close(table.filter(regex="^p_").to_numpy(), case.probabilities))


def judge(pdte, folder, case):
    """Whether the outcome is allowed, and what it is."""

    def predict(*flags):
        command = [pdte, "predict", folder / "model", folder / "rows.csv", "--clear", *flags]
        run = subprocess.run(command + ["--proba"] * (case.probabilities is not None), capture_output=True, text=True)
        return run, run.returncode == 0 and agrees(run.stdout, case)

    case.rows.to_csv(folder / "rows.csv")
    run, is_right = predict()
    if run.returncode == 1 and (cause := next((cause for cause in UNSUPPORTED if cause in run.stderr), None)):
        return True, f"refused: {cause}"
    # The owner gives what pdte asks for and no more, so that one note excuses no other fault.
    schema, outcome = {}, "right"
    while not is_right and (asked := [cause for cause in OPEN if cause in run.stderr and OPEN[cause] not in schema]):
        if not schema:
            outcome = f"{'refused' if run.returncode else 'noted'}, and right with --schema: {asked[0]}"
        schema[OPEN[asked[0]]] = case.schema[OPEN[asked[0]]]
        (folder / "schema.json").write_text(json.dumps(schema))
        run, is_right = predict("--schema", folder / "schema.json")
    if is_right:
        return True, outcome
    return False, f"REFUSED: {run.stderr.strip()}" if run.returncode else "WRONG"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pdte", type=Path)
    parser.add_argument("--models", type=int, default=60, help="how many of each library")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", choices=[trainer.__name__ for trainer in TRAINERS])
    parser.add_argument("--keep", type=Path, help="a folder for the cases that fail")
    args = parser.parse_args()
    warnings.simplefilter("ignore")

    counts, failed = Counter(), 0
    for trainer in [trainer for trainer in TRAINERS if args.only in (None, trainer.__name__)]:
        for seed in range(args.first_seed, args.first_seed + args.models):
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(scratch)
                case = train(trainer, seed, folder / "model")
                is_allowed, outcome = judge(args.pdte, folder, case)
                counts[trainer.__name__, outcome if is_allowed else "FAILED"] += 1
                if not is_allowed:
                    failed += 1
                    print(f"{trainer.__name__}, seed {seed}: {outcome}", flush=True)
                if not is_allowed and args.keep:
                    (folder / "expected.txt").write_text(f"{case.predictions}\n{case.probabilities}\n")
                    shutil.copytree(folder, args.keep / f"{trainer.__name__}-{seed}", dirs_exist_ok=True)
    for (library, outcome), count in sorted(counts.items()):
        print(f"{library:9} {count:5}  {outcome}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
