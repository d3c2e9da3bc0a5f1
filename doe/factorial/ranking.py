"""A designed study's settings, compared as algorithms."""

from dataclasses import replace

from userfiles.errors import suggestion

from ..analysis_loader import analysis
from ..errors import InputError
from ..objective import scores
from .stored import StoredStudy


def compare_study(stored: StoredStudy, response: str | None, control: str | None, normalize: str) -> analysis.Ranking:
    """The rows of a table of settings count as the levels of one factor. A column of names among them names them."""
    study, runs = stored.study, stored.active_runs
    varied = [name for name in study.factors if runs[name].nunique(dropna=False) > 1]
    if not varied or (len(varied) > 1 and study.design.kind != "table"):
        raise InputError(
            f"{stored.store.path.parent} varies {len(varied)} factors. A comparison takes one, whose levels are the "
            'algorithms; or a design of kind = "table", whose rows are. `doe analyze` analyses any study.'
        )
    count = len(runs[varied].drop_duplicates())
    naming = [name for name in varied if runs[name].nunique() == count and isinstance(runs[name].iloc[0], str)]
    goals = {"seconds": "minimize", **study.responses}
    decide = study.analysis.decide if study.analysis.decide in study.responses else None
    name = response or decide or next(iter(study.responses))
    if name not in goals:
        raise InputError(f"The study has no response {name!r}. {suggestion(name, goals)}")
    several, values = len(stored.instance_names) > 1, scores(stored, runs, name).to_numpy()
    notes = analysis.scoring_notes(name, values, runs["status"], unscored=False)
    if len(runs) < stored.grid.size:
        notes.append(f"The study is unfinished: {len(runs):,} of {stored.grid.size:,} runs are done.")
    compared = analysis.AlgorithmRuns(
        algorithm=analysis.algorithm_names(runs[naming[:1] or varied]),
        instance=runs["instance" if several else "replication"].astype(str).to_numpy(),
        values=values,
        status=runs["status"].astype(str).to_numpy(),
        response=name,
        maximize=goals[name] == "maximize",
        unit="instance" if several else "seed",
        title=f"Comparison: {study.origin.name}",
        notes=notes,
    )
    ranking = analysis.rank_algorithms(compared, control=control, normalize=normalize, blank="drop")
    return replace(ranking, provenance=stored.provenance(), study_folder=stored.store.path.parent.absolute())
