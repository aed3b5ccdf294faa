"""Estimators that are made of others, as a list of members and the links after those."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from sklearn import calibration, compose, ensemble, model_selection, multioutput
from sklearn.ensemble._iforest import _average_path_length

from .._errors import ModelError, UnsupportedModelError
from . import documents, libraries, targets
from .calibration import calibrate
from .columns import Chosen, Member, Steps
from .cut_offs import cut_off
from .libraries import Json
from .links import Links, Value


@dataclass(frozen=True)
class Outputs:
    """What an estimator gives."""

    # A regressor's values, or each class's probability.
    values: list[Value]
    # Those of its `decision_function`.
    decisions: list[Value] | None = None
    # Above zero where the second of two classes wins, if that does not go by the probabilities.
    margin: Value | None = None
    # Which class has a margin of zero: "first" or "second".
    zero: str = "first"


class Composite:
    """A model, taken apart."""

    def __init__(self, steps: Steps, estimator: Any) -> None:
        self.members: list[Member] = []
        self._links = Links()
        self._outputs = self._of(estimator, steps)
        is_isolation = isinstance(estimator, ensemble.IsolationForest)
        self.labels = [-1, 1] if is_isolation else list(getattr(estimator, "classes_", []))

    def document(self) -> Json:
        """Its part of a bundle."""
        outputs = self._outputs
        margin = {} if outputs.margin is None else {"margin": outputs.margin, "zero": outputs.zero}
        return {"links": self._links.steps, "outputs": outputs.values, "labels": list(map(str, self.labels)), **margin}

    def _of(self, model: Any, outer: Steps) -> Outputs:
        inner, estimator = libraries.parts(model)
        kinds: list[tuple[Any, Callable[[Any, Steps], Outputs]]] = [
            (calibration.CalibratedClassifierCV, self._calibrated),
            (model_selection.FixedThresholdClassifier | model_selection.TunedThresholdClassifierCV, self._cut_off),
            (compose.TransformedTargetRegressor, self._transformed),
            (ensemble.VotingClassifier | ensemble.VotingRegressor, self._voting),
            (ensemble.BaggingClassifier | ensemble.BaggingRegressor, self._bagging),
            (ensemble.AdaBoostRegressor, self._median),
            (ensemble.IsolationForest, self._isolation),
            (multioutput.MultiOutputRegressor, self._side_by_side),
        ]
        follow = next((follow for kind, follow in kinds if isinstance(estimator, kind)), None)
        if follow is None:
            return self._member(estimator, outer + inner)
        libraries.check_unchanged(estimator)
        return follow(estimator, outer + inner)

    def _member(self, estimator: Any, steps: Steps) -> Outputs:
        document, number, links = libraries.write(estimator, is_member=True), len(self.members), self._links
        self.members.append(Member(steps, estimator, document))
        count = len(getattr(estimator, "classes_", ())) or documents.read(document).scores
        values = [links.add(1, "output", number, output)[0] for output in range(count)]
        if not hasattr(estimator, "decision_function"):
            return Outputs(values)
        scores, factor = libraries.decision_scale(estimator, document)
        return Outputs(values, [links.affine(links.add(1, "score", number, at)[0], factor) for at in range(scores)])

    def _calibrated(self, model: Any, steps: Steps) -> Outputs:
        def probabilities(member: Any) -> list[Value]:
            outputs = self._of(member.estimator, steps)
            responses = outputs.decisions or outputs.values
            return calibrate(self._links, member, responses, are_probabilities=outputs.decisions is None)

        return Outputs(
            self._links.average([probabilities(member) for member in _fitted(model, "calibrated_classifiers_")])
        )

    def _cut_off(self, model: Any, steps: Steps) -> Outputs:
        is_tuned = isinstance(model, model_selection.TunedThresholdClassifierCV)
        outputs = self._of(
            _fitted(model, "estimator_") if is_tuned else getattr(model, "estimator_", model.estimator), steps
        )
        found = cut_off(model)
        response = (outputs.values if found.method == "predict_proba" else outputs.decisions or [])[-1:]
        if len(outputs.values) != 2 or not response:
            raise UnsupportedModelError(f"the {type(model).__name__} has no {found.method} of two classes to cut")
        margin = self._links.affine(response[0], 1, -found.threshold)
        return replace(outputs, margin=margin, zero=found.zero)

    def _transformed(self, model: Any, steps: Steps) -> Outputs:
        values = self._of(_fitted(model, "regressor_"), steps).values
        return Outputs(targets.invert(self._links, model.transformer_, values))

    def _voting(self, model: Any, steps: Steps) -> Outputs:
        if getattr(model, "voting", "soft") != "soft":
            raise UnsupportedModelError('a VotingClassifier is supported only with voting="soft"')
        members = [self._of(member, steps).values for member in _fitted(model, "estimators_")]
        return Outputs(self._links.average(members, model._weights_not_none))

    def _bagging(self, model: Any, steps: Steps) -> Outputs:
        values, decisions = [], []
        for member, features in zip(_fitted(model, "estimators_"), model.estimators_features_, strict=True):
            outputs = self._of(member, (*steps, ("bagging", Chosen.by(model, features))))
            decisions.append(outputs.decisions or [])
            if not hasattr(model, "classes_"):
                values.append(outputs.values)
                continue
            # A member's labels are places among the classes, and its sample may have lacked some.
            found = dict(zip(member.classes_, outputs.values, strict=False))
            values.append([found[at] if at in found else self._links.sum([], []) for at in range(model.n_classes_)])
        has_decisions = hasattr(model, "decision_function") and len(set(map(len, decisions))) == 1
        return Outputs(self._links.average(values), self._links.average(decisions) if has_decisions else None)

    def _median(self, model: Any, steps: Steps) -> Outputs:
        steps = (*steps, ("boosting", Chosen.by(model, range(_fitted(model, "n_features_in_")))))
        values = [self._of(member, steps).values[0] for member in model.estimators_]
        return Outputs(self._links.add(1, "median", values, model.estimator_weights_[: len(values)]))

    def _isolation(self, model: Any, steps: Steps) -> Outputs:
        """The probability of -1 is the anomaly score, which is the opposite of `score_samples`."""
        (depth,), links = self._member(model, steps).values, self._links
        usual = len(model.estimators_) * _average_path_length([model._max_samples])[0]
        exponent = links.affine(depth, -math.log(2) / usual) if usual else links.affine(depth, 0, -math.log(2))
        score = links.of("exp", exponent)
        return Outputs([score, links.affine(score, -1, 1)], None, links.affine(score, -1, -model.offset_), "second")

    def _side_by_side(self, model: Any, steps: Steps) -> Outputs:
        return Outputs([self._of(member, steps).values[0] for member in _fitted(model, "estimators_")])


def _fitted(model: Any, attribute: str) -> Any:
    if not hasattr(model, attribute):
        raise ModelError(f"the {type(model).__name__} is not fitted")
    return getattr(model, attribute)
