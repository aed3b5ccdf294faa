"""Whether an object predicts by its library's code alone."""

from collections.abc import Iterator
from types import CodeType
from typing import Any

LIBRARIES = ("catboost", "lightgbm", "sklearn", "xgboost")
# Its Pipeline differs from scikit-learn's only in leaving out the samplers.
SAMPLING = "imblearn.pipeline"
# Where a prediction enters a model, and a step before it.
ENTRIES = ("predict", "predict_proba", "decision_function", "transform")
# These only describe an estimator, and subclasses with parameters of their own have to replace them.
HARMLESS = ("get_params", "__init__", "__sklearn_is_fitted__", "__sklearn_tags__")


def overridden(model: Any) -> str | None:
    """A method that its prediction goes through, and that a subclass or the object itself has replaced."""
    classes = type(model).__mro__
    own = [kind for kind in classes if kind.__module__.partition(".")[0] in LIBRARIES or kind.__module__ == SAMPLING]
    replaced = {name for kind in classes if kind not in own and kind is not object for name in vars(kind)}
    replaced |= {name for name, value in getattr(model, "__dict__", {}).items() if callable(value)}
    replaced = {name for name in replaced if name not in HARMLESS and any(_code_of(own, name))}
    found = min(replaced & _reached(own), default=None) if replaced else None
    members = getattr(model, "__dict__", {}).get("estimators_")
    return found or next(filter(None, map(overridden, members if isinstance(members, list) else [])), None)


def _reached(classes: list[type]) -> set[str]:
    """The names that the entries use, and that the methods with those names use in turn."""
    reached, pending = set(ENTRIES), list(ENTRIES)
    while pending:
        for code in _code_of(classes, pending.pop()):
            new = set(code.co_names) - reached - set(HARMLESS)
            reached |= new
            pending += new
    return reached


def _code_of(classes: list[type], name: str) -> Iterator[CodeType]:
    """All the code under a name, through decorators and into inner functions."""
    pending = [vars(kind)[name] for kind in classes if name in vars(kind)]
    while pending:
        found = pending.pop()
        if isinstance(found, CodeType):
            yield found
            pending += [constant for constant in found.co_consts if isinstance(constant, CodeType)]
        else:
            inner = (getattr(found, part, None) for part in ("__code__", "__wrapped__", "__func__", "fget", "fn"))
            pending += [part for part in inner if part is not None]
