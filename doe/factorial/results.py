"""From a designed study's store to its analysis and its files."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from userfiles.errors import suggestion

from ..analysis_loader import analysis
from ..designs import supported_model
from ..designs.matrix import Design
from ..errors import InputError, NoResultError
from ..execution.seeds import FRESH
from ..store.frames import Stored, levels_column
from ..store.grid import Grid
from .driver import confirmations


class StoredStudy(Stored):
    @cached_property
    def design(self) -> Design:
        ids = self.record.settings
        wanted = np.zeros(self.store.next_id("settings"), bool)
        wanted[ids] = True
        pages = self.store.pages("settings", "id, parameters")
        settings = (s for page in pages for s in json.loads(f"[{','.join(text for i, text in page if wanted[i])}]"))
        by_id = Design.from_settings(list(self.study.factors), settings)
        return replace(by_id, cells=by_id.cells[ids.argsort().argsort()])

    @cached_property
    def _runs(self) -> tuple[np.ndarray, pd.DataFrame]:
        grid = Grid(self.record.settings, self.instance_ids, range(1, self.study.replications + 1))
        setting, rest = self.read(grid)
        columns = {}
        for codes, (name, levels) in zip(self.design.cells.T, self.design.levels.items(), strict=True):
            declared = self.study.factors[name].levels or []
            order = {level: i for i, level in enumerate(dict.fromkeys([*declared, *levels]))}
            recoded = np.array([order[level] for level in levels], np.int32)[codes]
            columns[name] = levels_column(recoded[setting], list(order))
        return self.record.settings[setting], pd.concat([pd.DataFrame(columns), rest], axis=1)

    @property
    def runs(self) -> pd.DataFrame:
        return self._runs[1]

    def write(
        self,
        folder: Path,
        response: Sequence[str] = (),
        figure_format: str = "png",
        confirm: Callable[[Design], None] | None = None,
    ) -> "analysis.Analysis":
        """Analyse the runs and write every file. `confirm` is asked to run the pick on fresh seeds."""
        analysis.export.write_csv(folder / "runs.csv", self.runs)
        result = self._confirmed(self._analyze(response, run_only=False), confirm)
        fresh = result.pick.confirmation
        if fresh and fresh.failed and not result.pick.was_run:
            result = self._confirmed(self._analyze(response, run_only=True), confirm)
            result.notes.append(
                "The model's best setting failed when it was run, so the pick is the best of the design."
            )
        active = self.study.space.active(result.pick.parameters)
        parameters = {name: value for name, value in active.items() if name in self.study.factors}
        result = replace(result, pick=replace(result.pick, parameters=parameters, fixed=self.study.fixed))
        result.write(folder, figure_format=figure_format)
        return result

    def _goals(self, response: Sequence[str]) -> dict[str, str]:
        study = self.study
        goals: dict[str, str] = dict(study.responses)
        if study.has_best_known:
            goals = {"ARPE": "minimize", "RPE": "minimize", **goals, "error": "minimize"}
        for name in response:
            if name not in {*goals, "seconds"}:
                raise InputError(f"The study has no response {name!r}. {suggestion(name, goals)}")
        shown = list(study.responses)
        if study.has_best_known:  # the two errors stand for the response that they come from
            shown[:1] = ["ARPE", "RPE"] if study.replications > 1 else ["ARPE"]
        return {
            name: goals.get(name, "minimize") for name in response or [*filter(None, [study.analysis.decide]), *shown]
        }

    def _analyze(self, response: Sequence[str], run_only: bool) -> "analysis.Analysis":
        study, runs = self.study, self.runs
        varied = [name for name in study.factors if runs[name].nunique() > 1]
        worked = int((runs["status"] == "ok").sum())
        if not worked or not varied:
            raise NoResultError(
                f"{len(runs):,} runs are stored and {worked:,} worked, which is too few to analyse. "
                "`doe status` shows why runs failed; the command that started the study resumes it."
            )
        order, surface = supported_model(study)
        result = analysis.analyze(
            runs,
            self._goals(response),
            factors=varied,
            paired="replication",
            instance="instance" if any(self.instance_names) else None,
            order=order,
            normalize=study.analysis.normalize,
            surface=surface,
            log=[name for name in varied if study.factors[name].log],
            run_only=run_only or study.space.constrained or study.design.kind == "table",
        )
        total = len(self.design) * len(self.instance_ids) * study.replications
        unfinished = [f"The study is unfinished: {len(runs):,} of {total:,} runs are done."] * (len(runs) < total)
        if study.design.kind in ("screening", "plackett-burman") and not study.design.foldover:
            result.notes.append(
                "In a screening design a main effect can carry part of an interaction, and a conditional factor is "
                "one. Follow up the factors that stand out with a fuller design, or with `doe tune`."
            )
        constants = {name: runs[name].iloc[0] for name in study.factors} | result.pick.parameters
        return replace(
            result,
            pick=replace(result.pick, parameters=constants),
            title=f"Study: {study.origin.name}",
            notes=unfinished + result.notes,
            provenance=self.provenance(),
            failed_runs=self.failed_runs(runs, self._runs[0]),
            reference=study.reference,
        )

    def _confirmed(self, result: "analysis.Analysis", confirm: Callable[[Design], None] | None) -> "analysis.Analysis":
        pick, count = (
            Design.from_settings(list(self.study.factors), [result.pick.parameters]),
            confirmations(self.study),
        )
        if confirm and count:
            confirm(pick)
        ids = self.store.setting_ids(pick.store_keys(self.study.fixed), add=False)
        fresh = self.read(Grid(ids, self.instance_ids, range(FRESH, FRESH + count)))[1]
        if fresh.empty:
            return result
        name = result.pick.response
        values = fresh["error" if name not in fresh else name].where(fresh["status"] == "ok")
        instance, replication = fresh["instance"].cat.codes.to_numpy(), fresh["replication"].to_numpy()
        if name == "RPE" and name not in fresh:
            least = values.groupby(instance).min()
            estimate = analysis.pick.Estimate(float(least.mean()), np.nan, np.nan, len(fresh), int(values.isna().sum()))
        else:
            estimate = analysis.pick.estimate(values.to_numpy(), replication, instance)
        return replace(result, pick=replace(result.pick, confirmation=estimate))
