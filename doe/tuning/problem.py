"""What a tuning works on: the factors' cube, the baseline, and the instances to search and to confirm on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from userfiles.limits import Limit

from ..analysis_loader import analysis
from ..designs.cube import Cube
from ..designs.sampling import made_allowed
from ..errors import InputError
from ..session.objective import transformed
from ..study.definition import Study
from ..study.schema import Setting
from .model.belief import Belief
from .model.feasibility import SURELY_WITHIN, Constraint, seldom_failing, within_limit
from .model.sample import Sample
from .model.surrogate import Surrogate
from .stages import Results, distinct
from .terms import deciding_response, is_exact, normalization

CAPPED_AS = 2.0
"""To the model, a capped run took this many times its cap."""
_LEAST_TO_HOLD_OUT, _HELD_OUT_ONE_IN = 20, 4
"""From so many instances on, one in so many is kept for the confirmation."""


@dataclass(frozen=True)
class Problem:
    study: Study
    names: list[str]
    held_out: list[bool]
    """For each instance, whether the study keeps it for testing."""
    outside: Sequence[Setting] = ()
    """Settings that were run by hand, though they are forbidden or out of range. They are never advised."""

    @cached_property
    def exact(self) -> bool:
        return is_exact(self.study)

    @cached_property
    def cube(self) -> Cube:
        return Cube(self.study.space, None if self.study.baseline is None else self.baseline)

    @cached_property
    def baseline(self) -> Setting:
        """The study's own; or else the centre, or a random setting if that is forbidden."""
        if self.study.baseline is not None:
            return self.study.space.typed(self.study.baseline)
        cube = Cube(self.study.space)
        return cube.setting(made_allowed(cube, cube.centre[None], np.random.default_rng([self.study.seed, 0]))[0])

    @cached_property
    def given(self) -> list[Setting]:
        """The settings that the user supplied. They open the screening, but are no part of its design."""
        supplied = [self.study.baseline] if self.study.baseline is not None else []
        return distinct(map(self.study.space.typed, [*supplied, *self.study.candidates]))

    @cached_property
    def _order(self) -> list[int]:
        return np.random.default_rng([self.study.seed, 0]).permutation(len(self.held_out)).tolist()

    @cached_property
    def training(self) -> list[int]:
        """Of 20 or more instances, a quarter is held out unless some already are."""
        if any(self.held_out):
            return [i for i in self._order if not self.held_out[i]]
        return self._order[len(self._order) // _HELD_OUT_ONE_IN if len(self._order) >= _LEAST_TO_HOLD_OUT else 0 :]

    @cached_property
    def testing(self) -> list[int]:
        training = set(self.training)
        return [i for i in self._order if i not in training] or self.training

    @property
    def holds_out(self) -> bool:
        return self.training != self.testing

    @property
    def known_in_one_run(self) -> bool:
        return self.exact and len(self.names) == 1

    @property
    def transform(self) -> analysis.Transform | None:
        power = analysis.POWERS.get(self.study.analysis.transform)
        return None if power is None else analysis.Transform(power)

    def objective(self, history: list[Results]) -> list[Results]:
        """With the losses on the scale that the study asks for."""
        (response, maximize), method = deciding_response(self.study), normalization(self.study)
        losses, sign = _flat([each.losses for each in history]), -1 if maximize else 1
        if self.transform:
            losses = sign * transformed(sign * losses, self.transform, response)
        elif method != "none":
            names = pd.Series(np.array(self.names, object)[_runs(history)[1]])
            try:
                losses = analysis.normalized(losses, names, method, False, None) + (100 if method == "gap" else 0)
            except InputError as error:
                way_out = 'Set normalize = "rank" or "none" under [analysis]'
                raise InputError(
                    f"{str(error).rpartition('. ')[0]}. {way_out}; the runs are stored, and the same command goes on."
                ) from None
        parts = np.split(losses, np.cumsum([each.losses.size for each in history])[:-1])
        return [each._replace(losses=x.reshape(each.losses.shape)) for each, x in zip(history, parts, strict=True)]

    def _sample(self, history: list[Results], values: np.ndarray) -> Sample:
        """A row for each setting of each stage. A deterministic target's runs serve several, and count once."""
        points = self.cube.points([setting for each in history for setting in each.stage.settings])
        row, instance, replication = _runs(history)
        block = pd.factorize(replication * len(self.names) + instance)[0]
        kept = _flat([each.ended for each in history])
        if self.exact:
            keys = pd.Series([repr((s, sorted(each.stage.blocks))) for each in history for s in each.stage.settings])
            kept &= ~keys.duplicated().to_numpy()[row]
        return Sample(points, row, instance, block, values).where(kept)

    def belief(self, history: list[Results]) -> Belief:
        filled = [each._replace(losses=np.where(each.capped, CAPPED_AS, 1) * each.losses) for each in history]
        losses, limits = _flat([each.losses for each in self.objective(filled)]), []
        for i, limit in enumerate(self.study.analysis.bounds):
            values = _flat([each.limited[..., i] for each in history])
            if not np.isnan(values).all():
                limits.append(self._within(self._sample(history, values), limit))
        further = (_flat([each.further[..., k] for each in history]) for k in range(history[0].further.shape[2]))
        return Belief(
            self.model(history, losses),
            limits,
            seldom_failing(self.cube, self._sample(history, losses)),
            self.cube.points(list(self.outside)),
            [self.model(history, values) for values in further],
        )

    def model(self, history: list[Results], values: np.ndarray) -> Surrogate:
        """Of a value for each run. A trial's are left out: one setting runs alone, which compares it with nothing."""
        alone = _flat([np.full(each.losses.shape, each.stage.name == "trial") for each in history])
        alone &= not np.isnan(values[~alone]).all()
        return Surrogate(self.cube, self._sample(history, np.where(alone, np.nan, values)), not self.exact)

    def like_with_like(self, model: Surrogate, last: Results, losses: np.ndarray) -> np.ndarray:
        """The `last` stage's losses, with each setting's expected disasters in the place of those that it met.

        A disaster is NaN, so that it takes its pair out of a comparison. The `model` must have this stage as its last.
        """
        if not model.size:
            return losses
        struck = np.zeros(losses.shape, bool)
        struck[last.ended] = model.struck[len(model.struck) - last.ended.sum() :]
        expected = model.size * model.chance.at(self.cube.points(last.stage.settings))
        return np.where(struck, np.nan, losses) + expected[:, None]

    def _within(self, sample: Sample, limit: Limit) -> Constraint:
        return within_limit(self.cube, sample, limit, not self.exact, len(self.names))

    def has_reached(self, setting: Setting, history: list[Results]) -> bool:
        """Whether its mean is at `stop_at` by its own runs and, unless those are exact, surely so by the model."""
        assert self.study.stop_at is not None
        limit = Limit("", "<=", -self.study.stop_at if deciding_response(self.study)[1] else self.study.stop_at)
        losses = _flat([np.where(each.capped, CAPPED_AS, 1) * each.losses for each in history])
        sample, point = self._sample(history, losses), self.cube.point(setting)
        own = sample.value[(sample.points == point).all(axis=1)[sample.row]]
        if not own.size or not limit.allows(own.mean()):
            return False
        if repr(setting) in (known := self.exact_means(history)):
            return known[repr(setting)] < np.inf
        enough = len(sample.points) > len(self.cube) + 2
        return enough and self._within(sample, limit).margin(point[None])[0] > SURELY_WITHIN

    def exact_means(self, history: list[Results]) -> dict[str, float]:
        """By their reprs, the settings that a deterministic target has run on every instance; inf beyond a limit."""
        known: dict[str, float] = {}
        for stage, losses, ended, _, limited, _ in self.objective(history) if self.exact else ():
            if len(stage.blocks) == len(self.training):
                means = np.nan_to_num(losses.mean(axis=1), nan=np.inf)
                for i, limit in enumerate(self.study.analysis.bounds):
                    means[~limit.allows(limited[..., i].mean(axis=1))] = np.inf
                known |= {repr(stage.settings[row]): means[row] for row in np.flatnonzero(ended.all(axis=1))}
        return known

    def barred(self, history: list[Results]) -> set[str]:
        """The reprs of the settings that their failures rule out, by the rule of `doe run`."""
        ended, failed = _flat([each.ended for each in history]), np.isnan(_flat([each.losses for each in history]))
        if not failed[ended].any():
            return set()
        settings = [setting for each in history for setting in each.stage.settings]
        row, instance, replication = (each[ended] for each in _runs(history))
        frame = pd.DataFrame(settings, dtype=object).iloc[row]
        barred = analysis.unreliable(frame, failed[ended], instance, replication, patient=True)
        return {repr(settings[i]) for i in np.unique(row[barred])}


def _flat(tables: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([table.ravel() for table in tables])


def _runs(history: list[Results]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each run: its place among the settings of all stages, its instance and its replication."""
    stages = [each.stage for each in history]
    counts = [len(stage.blocks) for stage in stages for _ in stage.settings]
    instance, replication = np.vstack([np.tile(stage.blocks, (len(stage.settings), 1)) for stage in stages]).T
    return np.repeat(np.arange(len(counts)), counts), instance, replication
