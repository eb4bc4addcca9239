"""Repeat a sweep until the loadings stop moving: plainly, or guided by a cheap stand-in."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from tfmcp.estimators.problem import Problem, Trace
from tfmcp.model import Loadings
from tfmcp.moments.algebra import aligned, sines, unit_columns
from tfmcp.moments.autocovariance import Autocovariance
from tfmcp.moments.blocks import Blocks
from tfmcp.series import Array

Update: TypeAlias = Callable[[Loadings], Loadings]
Sweep: TypeAlias = Callable[[Autocovariance, Loadings], Loadings]
Refit: TypeAlias = Callable[[Array, Trace], Loadings]
"""From which time steps to keep, to the loadings that they give."""

EXACT, GUIDED = "Refining on the data", "Refining on the leading eigenvectors"
# Extrapolate only once steps are this small: earlier, it could jump to another fixed point.
_LINEAR_REGIME = 2e-2
_MEMORY = 6
# A guided round aims this far below the last exact change; the guide is no better than that.
_GUIDED_GAIN = 3e-3
_FIRST_AIM = 1e-4
_RESERVED_EXACT_SWEEPS = 10
# Real patterns give a first defect near 0.01. Guides that led elsewhere began above 0.5.
_TRUSTED_DEFECT = 0.1
# Leaving out a stretch of time moves a loading by 0.003 to 0.1, so this is precise enough.
REFIT_TOL, _REFIT_SWEEPS = 5e-5, 300


class _MisleadingGuide(Exception):
    pass


def converge(problem: Problem, sweep: Sweep, start: Callable[[Problem], Loadings]) -> Loadings:
    """The fixed point of `sweep` on the data. The paper's stopping rule has the last word."""
    iteration = Iteration(problem.trace, problem.settings.tol, problem.settings.max_iter)
    exact = partial(sweep, problem.autocovariance)
    if guide := problem.guide():
        sweeps_before = len(problem.trace.changes)
        try:
            return iteration.repeat_guided(
                exact, partial(sweep, guide), start(problem), largest_defect=_TRUSTED_DEFECT
            )
        except _MisleadingGuide:
            del problem.trace.changes[sweeps_before:]
    # A pattern made of noise has many fixed points, and only the paper's own steps from the
    # paper's own start are sure to reach the paper's.
    hurry = problem.spectra.blocks.is_large
    problem = replace(problem, warm_start_only=False) if hurry else problem
    return iteration.repeat(exact, start(problem), accelerate=hurry)


def refit_by_sweeps(
    sweep: Sweep, blocks: Blocks, h: int, guide: Autocovariance | None, start: Loadings
) -> Refit:
    """For the jackknife. From a fit's own loadings, every refit stays with the same solution."""
    return lambda kept, trace: Iteration(trace, REFIT_TOL, _REFIT_SWEEPS).repeat_refilling(
        sweep, Autocovariance(blocks, h, kept), guide, start
    )


class Iteration:
    def __init__(self, trace: Trace, tol: float, max_iter: int) -> None:
        self._trace, self._tol = trace, tol
        self._end = len(trace.changes) + max_iter

    @property
    def _left(self) -> int:
        return self._end - len(self._trace.changes)

    def repeat(
        self, step: Update, start: Loadings, *, accelerate: bool = False, stage: str = EXACT
    ) -> Loadings:
        loadings, self._trace.converged = self._run(
            step, start, self._tol, self._left, accelerate, stage
        )
        return loadings

    def repeat_refilling(
        self, sweep: Sweep, data: Autocovariance, guide: Autocovariance | None, start: Loadings
    ) -> Loadings:
        """The fixed point of `sweep` on data whose gaps, if any, follow the loadings."""

        def exact(loadings: Loadings) -> Loadings:
            return sweep(data.refilled(loadings), loadings)

        if guide is None:
            return self.repeat(exact, start, accelerate=True)
        return self.repeat_guided(exact, partial(sweep, guide), start)

    def repeat_guided(
        self, exact: Update, guide: Update, start: Loadings, largest_defect: float = np.inf
    ) -> Loadings:
        """Defect correction: iterate the guide plus its last known difference from the exact step.

        Where that iteration rests, the exact step rests too, and three or four exact steps find
        the place where the plain algorithm takes fifty or a hundred.
        """
        loadings, anderson = start, Anderson()
        changes: list[float] = []
        while self._left > _RESERVED_EXACT_SWEEPS:
            moved, change = self.once(exact, loadings)
            if change <= self._tol:
                self._trace.converged = True
                return moved
            changes.append(change)
            if len(changes) > 4 and change > min(changes[:-3]) / 2:
                loadings = moved
                break  # the guide has stopped helping
            defect = np.vstack(moved) - np.vstack(aligned(guide(loadings), loadings))
            if np.linalg.norm(defect, axis=0).max() > largest_defect:
                raise _MisleadingGuide
            aim = max(min(_GUIDED_GAIN * change, _FIRST_AIM), self._tol / 4)
            budget = self._left - _RESERVED_EXACT_SWEEPS
            guided, _ = self._run(_corrected(guide, defect), moved, aim, budget, True, GUIDED)
            loadings = anderson.next(loadings, aligned(guided, loadings))
        return self.repeat(exact, loadings, accelerate=True)

    def once(self, step: Update, loadings: Loadings, stage: str = EXACT) -> tuple[Loadings, float]:
        moved = aligned(step(loadings), loadings)
        change = max(float(sines(new, old).max()) for new, old in zip(moved, loadings, strict=True))
        self._trace.record(stage, change, moved)
        return moved, change

    def _run(
        self, step: Update, start: Loadings, tol: float, budget: int, accelerate: bool, stage: str
    ) -> tuple[Loadings, bool]:
        loadings = moved = start
        anderson = Anderson()
        for _ in range(budget):
            moved, change = self.once(step, loadings, stage)
            if change <= tol:
                return moved, True
            loadings = anderson.next(loadings, moved) if accelerate else moved
        return moved, False


class Anderson:
    """Extrapolates a fixed-point iteration from its last few steps."""

    def __init__(self) -> None:
        self._inputs: list[Array] = []
        self._outputs: list[Array] = []

    def next(self, before: Loadings, after: Loadings) -> Loadings:
        given, got = np.vstack(before), np.vstack(after)
        if np.linalg.norm(got - given, axis=0).max() > _LINEAR_REGIME:
            self._inputs, self._outputs = [], []
            return after
        self._inputs = [*self._inputs[-_MEMORY:], given.ravel()]
        self._outputs = [*self._outputs[-_MEMORY:], got.ravel()]
        if len(self._inputs) < 3:
            return after
        inputs, outputs = np.diff(self._inputs, axis=0).T, np.diff(self._outputs, axis=0).T
        # Extrapolation also finds fixed points that the plain iteration runs away from.
        jacobian = np.linalg.lstsq(inputs, outputs, rcond=1e-3)[0]
        if np.abs(np.linalg.eigvals(jacobian)).max() >= 1:
            return after
        mix = np.linalg.lstsq(outputs - inputs, (got - given).ravel(), rcond=1e-6)[0]
        jump = (outputs @ mix).reshape(got.shape)
        length = np.linalg.norm(jump, axis=0).max()
        return _split(got - jump * _LINEAR_REGIME / max(length, _LINEAR_REGIME), after)


def _corrected(guide: Update, defect: Array) -> Update:
    return lambda loadings: _split(np.vstack(aligned(guide(loadings), loadings)) + defect, loadings)


def _split(stacked: Array, like: Loadings) -> Loadings:
    edges = np.cumsum([len(a) for a in like[:-1]])
    return tuple(unit_columns(a) for a in np.split(stacked, edges))


def renewed(update: Array, previous: Array) -> Array:
    """Unit columns of `update`, or the previous column where the data gave no direction."""
    return np.where(update.any(axis=0), unit_columns(update), previous)
