"""A sensor's description -> its confusion matrices, by design and in fact."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from jadefuse.building.sensors.scene import Scene
from jadefuse.building.sensors.series import Viewpoint
from jadefuse.building.sensors.sight import Sight, blinded
from jadefuse.common import TIE, Array
from jadefuse.files.text import likely, quoted
from jadefuse.fusion.model import Sensor
from jadefuse.scenario.schema.spec import SIGHT_KEYS, BehaviourSpec, CuedSpec, SensorSpec
from jadefuse.scenario.schema.values import CountsSpec, Series, TableSpec
from jadefuse.scenario.syntax.findings import Findings
from jadefuse.scenario.syntax.tree import Path

_ROUNDING = 0.01
"""How far from 1 a row of rounded figures may sum."""


class _Layer(NamedTuple):
    """Values that replace those of the layers before: `actual` lies over the design."""

    values: BehaviourSpec
    path: Path


def build(scene: Scene, name: str, *, viewpoint: type[Viewpoint] = Viewpoint) -> Sensor | None:
    """A sensor's matrices; None, with the problems reported, if they cannot be made."""
    written = scene.spec.sensors[name]
    sensor = _MatrixBuilder(scene, name, written, viewpoint).build()
    if not scene.spec.restart or not sensor or sensor.in_sight is None or sensor.in_sight.all():
        return sensor

    # A watch cannot know where an intruder is, so its design believes the target in sight.
    unlimited = written.model_copy(update=dict.fromkeys((*SIGHT_KEYS, "actual")))
    on_trial = copy(scene)
    on_trial.findings = Findings(scene.findings.document)
    believed = _MatrixBuilder(on_trial, name, unlimited, viewpoint).build()
    design = believed.design if believed else _as_last_seen(sensor.design, sensor.in_sight)
    return sensor._replace(design=design)


def _as_last_seen(design: Array, in_sight: Array) -> Array:
    """For rates that are not valid out of sight: those of the last step in sight, or the first."""
    if not in_sight.any():
        return design
    steps = np.where(in_sight, np.arange(len(in_sight)), in_sight.argmax())
    return np.asarray(design[np.maximum.accumulate(steps)])


class _MatrixBuilder:
    def __init__(
        self, scene: Scene, name: str, sensor: SensorSpec, viewpoint: type[Viewpoint]
    ) -> None:
        self._sensor, self._path = sensor, ("sensors", name)
        self._hypotheses, self._findings = scene.spec.hypotheses, scene.findings
        self._sight = Sight(scene, name, sensor)
        self._under_clear = viewpoint(self._sight, under_threat=False)
        self._under_threat = viewpoint(self._sight, under_threat=True)

    def build(self) -> Sensor | None:
        sensor, path = self._sensor, self._path
        if not self._check_cueing():
            return None
        designs, actuals, on = [], [], []
        for index, decision in enumerate(self._hypotheses if sensor.cued_by else [""]):
            runs = self._runs_after(decision, is_threat=index > 0)
            on.append(runs)
            design: Array | None = self._matrix_when_off()
            actual = design
            if runs:
                layers = _layers(sensor, path, decision)[-1:]
                design = actual = self._matrix(layers, under=None)
                if design is not None and self._sight.is_known:
                    self._warn_if_inverted(design, layers[0].path)
                if sensor.actual:
                    for layer in _layers(sensor.actual, (*path, "actual"), decision):
                        layers.append(layer)
                        actual = self._matrix(layers, under=actual)
            if design is not None and actual is not None:
                designs.append(design)
                actuals.append(actual)
        if len(designs) < len(on) or not self._sight.is_known:
            return None
        # Only now, since `actual` can change the clear row and keep the design's threat rows.
        in_sight = self._sight.in_sight
        design = actual = blinded(_stack(designs, axis=1), in_sight)
        if sensor.actual:
            actual = blinded(_stack(actuals, axis=1), in_sight)
        cue = (sensor.cued_by,) if sensor.cued_by else ()
        return Sensor(design, actual, cue, on=tuple(on), cost=sensor.cost, in_sight=in_sight)

    def _runs_after(self, decision: str, *, is_threat: bool) -> bool:
        """Whether the sensor runs when its cue makes this decision."""
        if self._sensor.given:
            return decision in self._sensor.given
        return is_threat or not self._sensor.cued_by

    def _matrix_when_off(self) -> Array:
        """[1, truth, report]: it reports the first hypothesis, whatever the truth."""
        count = len(self._hypotheses)
        matrix = np.zeros((1, count, count))
        matrix[..., 0] = 1.0
        return matrix

    def _check_cueing(self) -> bool:
        sensor, path, findings = self._sensor, self._path, self._findings
        wrong: list[tuple[Path, str]] = []
        if sensor.given is not None:
            if not sensor.cued_by and not findings.unread(*path, "cued_by"):
                wrong.append(
                    ((*path, "given"), "needs cued_by, the centre whose decisions it lists")
                )
            if not sensor.given:
                wrong.append(((*path, "given"), "lists no decision, so the sensor would never run"))
            for key in BehaviourSpec.model_fields:
                if getattr(sensor, key) is not None:
                    wrong.append(((*path, key), "cannot stand beside given; move it inside"))
        running = (sensor.given or self._hypotheses[1:]) if sensor.cued_by else ()
        for owner, at, known in (
            (sensor, path, self._hypotheses),
            (sensor.actual, (*path, "actual"), running),
        ):
            for decision in (owner and owner.given) or ():
                if decision not in known and not findings.unread("hypotheses"):
                    what = "a hypothesis" if owner is sensor else "a decision that cues this sensor"
                    message = f"{quoted(decision)} is not {what}{likely(decision, known)}"
                    wrong.append(((*at, "given", decision), message))
        for where, message in wrong:
            findings.error(where, message, of_key=True)
        return not wrong and not (sensor.given and not sensor.cued_by)

    def _matrix(self, layers: list[_Layer], *, under: Array | None) -> Array | None:
        """[step, truth, report] for the last layer, laid over the matrix `under` it."""
        values, path = layers[-1]
        findings, count = self._findings, len(self._hypotheses)
        rates = [key for key in ("pd", "pf", "detector") if getattr(values, key) is not None]
        if values.matrix is not None:
            for key in rates:
                findings.error((*path, key), "cannot stand beside matrix", of_key=True)
            return self._full_matrix(values.matrix, (*path, "matrix"))
        if len(layers) > 1 and not rates:
            return under
        if count != 2:
            if not findings.unread("hypotheses"):
                findings.error(path, f"with {count} hypotheses, give a {count} x {count} matrix")
            return None
        self._check_rates(layers[-1], complete=len(layers) == 1)

        clear, threat = (None, None) if under is None else (under[:, 0], under[:, 1])
        if values.pf is not None:
            clear = self._row(values.pf, (*path, "pf"), view=self._under_clear)
        source, source_path = _last_to_give_threat_row(layers)
        if isinstance(source.pd, TableSpec) and source.pd.by == "pf":
            if clear is None:
                return None
            pd = self._under_threat.detection(source.pd, (*source_path, "pd"), pf=clear[:, 1])
            threat = None if pd is None else np.array([1 - pd, pd]).T
        elif values.pd is not None:
            threat = self._row(values.pd, (*path, "pd"), view=self._under_threat)
        elif source.detector:
            threat = self._detector_row(layers, None if clear is None else clear[:, 1])
        return None if clear is None or threat is None else _stack([clear, threat], axis=1)

    def _check_rates(self, layer: _Layer, *, complete: bool) -> None:
        """Report a rate that is given twice or, if the layer must be `complete`, not at all."""
        (values, path), findings = layer, self._findings
        if values.pd is not None and values.detector:
            findings.error((*path, "detector"), "takes the place of pd; give one", of_key=True)
        if complete and not any(findings.unread(*path, k) for k in ("matrix", "given", "detector")):
            message = "is missing; give pd and pf, a detector and pf, or a matrix"
            if values.pd is None and not values.detector:
                findings.error((*path, "pd"), message)
            if values.pf is None:
                findings.error((*path, "pf"), message)

    def _row(self, value: Series | CountsSpec, path: Path, *, view: Viewpoint) -> Array | None:
        if isinstance(value, CountsSpec):
            value = value.rate
        alarm = view.probability(value, path)
        return None if alarm is None else np.array([1 - alarm, alarm]).T

    def _detector_row(self, layers: list[_Layer], pf: Array | None) -> Array | None:
        from jadefuse.building.sensors.detector_rates import threat_row

        detectors = [(layer.values.detector, layer.path) for layer in layers]
        return threat_row(detectors, pf, view=self._under_threat, findings=self._findings)

    def _full_matrix(self, rows: list[list[Series]], path: Path) -> Array | None:
        count, findings = len(self._hypotheses), self._findings
        cells = []
        for truth, row in enumerate(rows[: count + 1]):
            view = self._under_threat if truth else self._under_clear
            for report, cell in enumerate(row[: count + 1]):
                cells.append(view.probability(cell, (*path, truth, report)))
        if len(rows) != count or any(len(row) != count for row in rows):
            if not findings.unread("hypotheses"):
                findings.error(path, f"expected {count} rows of {count}, one of each a hypothesis")
            return None
        valid = [cell for cell in cells if cell is not None]
        if len(valid) < len(cells) or not self._sight.is_known:
            return None
        matrix = _stack(valid, axis=1).reshape(-1, count, count)
        if not all(isinstance(cell, float) for row in rows[1:] for cell in row):
            matrix = self._with_unused_rows_uniform(matrix)
        sums = matrix.sum(axis=2)
        wrong = np.abs(sums - 1) > _ROUNDING + TIE
        if not wrong.any():
            self._warn_if_rounded(sums, path)
            normalised: Array = matrix / sums[..., None]
            return normalised
        transposed = (np.abs(matrix.sum(axis=1) - 1) <= TIE).all()
        wrong_rows = np.flatnonzero(wrong.any(axis=0)).tolist()
        if transposed:  # one message explains them all
            wrong_rows = wrong_rows[:1]
        for truth in wrong_rows:
            step = int(wrong[:, truth].argmax())
            message = f"at step {step + 1}, " if len(matrix) > 1 else ""
            message += f"this row sums to {sums[step, truth]:.12g}, not 1"
            if transposed:
                message += "; the columns do, so it looks transposed: row = truth, column = report"
            findings.error((*path, truth), message)
        return None

    def _with_unused_rows_uniform(self, matrix: Array) -> Array:
        """Where the sensor is blind, the threats' rows as written need not sum to 1."""
        if self._sight.in_sight is None:
            return matrix
        count = len(self._hypotheses)
        is_used = self._sight.in_sight[:, np.newaxis] | (np.arange(count) == 0)  # [step, truth]
        return np.where(is_used[..., np.newaxis], matrix, 1 / count)

    def _warn_if_rounded(self, sums: Array, path: Path) -> None:
        """`sums` is [step, truth]."""
        for truth, row_sums in enumerate(sums.T):
            furthest = row_sums[np.abs(row_sums - 1).argmax()]
            if abs(furthest - 1) > TIE:
                message = f"this row sums to {furthest:.12g}, and is rescaled to sum to 1"
                self._findings.warning((*path, truth), message)

    def _warn_if_inverted(self, design: Array, path: Path) -> None:
        design = blinded(design[:, np.newaxis], self._sight.in_sight)[:, 0]
        pf, pd = design[:, 0, 1], design[:, 1, 1]
        inverted = pd < pf * (1 - TIE)
        if len(self._hypotheses) == 2 and inverted.any():
            step = int(inverted.argmax())
            when = f"at step {step + 1}, " if len(design) > 1 else ""
            message = f"{when}pd ({pd[step]:.6g}) is below pf ({pf[step]:.6g}); are they swapped?"
            self._findings.warning(path, message)


def _layers(owner: CuedSpec, path: Path, decision: str) -> list[_Layer]:
    """An owner's own values, then those that it gives for one decision of the cue."""
    layers = [_Layer(owner, path)]
    if owner.given and decision in owner.given:
        layers.append(_Layer(owner.given[decision], (*path, "given", decision)))
    return layers


def _last_to_give_threat_row(layers: list[_Layer]) -> _Layer:
    """The last with a pd, a detector or a matrix; if none has one, the last of all."""
    for layer in reversed(layers):
        if layer.values.pd is not None or layer.values.detector or layer.values.matrix:
            return layer
    return layers[-1]


def _stack(arrays: Sequence[Array], axis: int) -> Array:
    """Stack arrays that have either one step or all of them."""
    if len(arrays) == 1:
        return np.expand_dims(arrays[0], axis)
    same = len({len(array) for array in arrays}) == 1
    return np.stack(arrays if same else np.broadcast_arrays(*arrays), axis=axis)
