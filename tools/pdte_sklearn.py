#!/usr/bin/env python3
"""Export a fitted scikit-learn tree model to pdte's JSON format.

    python3 pdte_sklearn.py model.joblib model.json

or, from Python, `pdte_sklearn.save(model, "model.json")`. Loading a joblib or pickle file runs
code from it, so only export files that you trust. For a pipeline, use the package's `pdte.save`.
"""

import argparse
import importlib
import json
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import joblib
from sklearn.base import BaseEstimator

# In a checkout the package need not be built. A copy of this script uses the installed one.
_SOURCE = Path(__file__).resolve().parents[1] / "pdte-std/python/pdte/_fitted/trees.py"
_TREES = runpy.run_path(str(_SOURCE)) if _SOURCE.exists() else vars(importlib.import_module("pdte._fitted.trees"))
export: Callable[[BaseEstimator], dict[str, Any]] = _TREES["export"]


def save(model: BaseEstimator, path: str | Path) -> None:
    """Write the model to a file."""
    Path(path).write_text(json.dumps(export(model), separators=(",", ":")) + "\n", encoding="utf-8")


def main() -> None:
    """Export the model that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", type=Path, help="a joblib or pickle file")
    parser.add_argument("output", type=Path, help="the JSON file to write")
    args = parser.parse_args()
    try:
        save(joblib.load(args.model), args.output)
    except Exception as error:  # Unpickling may raise anything.
        sys.exit(f"error: {args.model}: {error}")


if __name__ == "__main__":
    main()
