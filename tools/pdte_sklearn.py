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


def _module(name: str) -> dict[str, Any]:
    """In a checkout the package need not be built. A copy of this script uses the installed one."""
    source = Path(__file__).resolve().parents[1] / f"pdte-std/python/pdte/_fitted/{name}.py"
    return runpy.run_path(str(source)) if source.exists() else vars(importlib.import_module(f"pdte._fitted.{name}"))


_export: Callable[[BaseEstimator], dict[str, Any]] = _module("trees")["export"]
_overridden: Callable[[BaseEstimator], str | None] = _module("overrides")["overridden"]


def export(model: BaseEstimator) -> dict[str, Any]:
    """Return the model as a document. Raise ValueError for what pdte would not evaluate exactly."""
    if method := _overridden(model):
        raise ValueError(f"{type(model).__name__} is not supported: it has its own {method}")
    return _export(model)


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
