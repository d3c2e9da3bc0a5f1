"""A study: what to run, at which settings, and what to measure."""

from typing import Any

from pydantic import ValidationError

from userfiles.errors import InputError
from userfiles.scalars import python_scalars

from .checks import check_study
from .keys import Origin, StudyKeys, located
from .literals import as_texts
from .messages import explain
from .placeholders import placeholders, words
from .schema import AlgorithmSpec


class Study(StudyKeys):
    """An experiment: what to run, which parameters to vary, and what to measure.

    It takes a study file's keys as keyword arguments (docs/study-file.md), and keeps them as read-only attributes.
    Relative paths start from the study file's folder, or else from the current one.

    Parameters
    ----------
    target : callable, str or dict, optional
        What to run: a function ``target(params, instance, seed)`` that returns a number or a dict of responses; its
        name, as "file.py:name"; or a dict with `function` or `command`, and options such as `timeout`
        (docs/targets.md). `design`, `ask` and `tell` need none.
    factors : dict
        The parameters to vary. Each has a list of levels, or a range such as ``{"low": 0.1, "high": 10.0}``, to which
        `log`, `step`, `integer`, `digits` and a condition `when` can be added.
    responses : dict
        What is measured: each name with "minimize", "maximize" or ``{"target": 20}``.
        "seconds" is the run time, and is measured for you.
    target_values : dict, optional
        Those targets by response, as the study keeps them.
    algorithms : dict, optional
        For `compare`, in place of `target` and `factors`: by name, a target's dict with its `parameters`.
    effort : str, optional
        For `compare`: what the first number of each step in a run's trace counts. By default evaluations.
    replications : int, default 10
        The runs of each setting on each instance, each with another seed.
    seed : int, default 1
        The seed from which every run's seed follows.
    instances : list of str, optional
        The problem instances, as patterns of files or folders. The target gets an absolute path.
    instance_names : list of str, optional
        Instances that are not files. The target gets the name.
    test_instances, test_instance_names : list of str, optional
        For `tune`: instances that are held out of the search, and used for the confirmation.
    suite : str, optional
        In place of instances: "package.module:function", which is called with the `data` folder and returns
        ``{name: (argument, best known value)}``.
    best_known : str or dict, optional
        Each instance's best known value, or a CSV file with the columns `instance` and `best_known`. The per cent by
        which a run falls short of it is then analysed.
    fixed : dict, optional
        Parameters that every run gets.
    mixture : list of str, optional
        Factors that are shares, and add up to 1. `factors` may give them bounds.
    forbidden : list of str, optional
        Conditions that no setting may meet, such as "elite > size".
    design : dict, optional
        For `run`: the `kind` of design and its options (docs/designs.md). By default the full factorial.
    analysis : dict, optional
        How the pick is made: `decide`, `order`, `model`, `covariates`,
        `normalize`, `transform`, `limits`, `confirmation`, `follow_up`,
        `penalty` and `failure` (docs/verdict.md).
    reference : dict, optional
        By name, settings to show beside the pick, such as a published one. They do not affect it.
    baseline : dict, optional
        Your current setting. The pick is compared with it on fresh seeds.
    candidates : list of dict, optional
        For `tune`: other settings that are worth trying.
    budget : int, optional
        For `tune`: the most runs.
    time : float or str, optional
        For `tune`: a budget by the clock, in seconds or as text such as "2h".
    target_time : float or str, optional
        For `tune`: a budget for the sum of all runs' times.
    stop_at : float, optional
        For `tune`: end the search once a setting's mean response reaches this value.
    front : bool, optional
        For `tune` and `ask`: search for the trade-off among all responses, of which there are two to four.
    capping : bool, optional
        For a tuning of "seconds": whether runs that can no longer win are ended early. By default they are under a
        budget of time.
    deterministic : bool, default False
        Whether the target ignores its seed. If so, set `replications` to 1 as well.
    jobs : int, optional
        How many runs go at a time. By default one for each core.
    slurm : dict, optional
        What each worker job asks for, where `slurm` is given to `run`, `tune` or `compare`: `cores`, `memory`,
        `walltime`, `partition`, `account`, `interface` and `options` (docs/clusters.md).

    Raises
    ------
    InputError
        If a key is unknown, missing or invalid, or two keys conflict.

    Examples
    --------
    >>> import doe
    >>> def target(params, instance, seed):
    ...     return params["rate"] * params["size"]
    >>> study = doe.Study(
    ...     target=target,
    ...     factors={"rate": {"low": 0.01, "high": 1.0, "log": True}, "size": [10, 20, 40]},
    ...     responses={"cost": "minimize"},
    ... )
    >>> study.replications, study.replace(replications=3).replications
    (10, 3)
    """

    def __init__(self, /, **keys: Any) -> None:
        keys, literals = as_texts(python_scalars(keys))
        if literals:
            origin = Origin.model_validate(keys.get("origin", {}))
            merged = {name: sorted({*origin.literals.get(name, ()), *texts}) for name, texts in literals.items()}
            keys["origin"] = origin.model_copy(update={"literals": origin.literals | merged})
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise _reworded(error, Origin.model_validate(keys.get("origin", {}))) from None
        check_study(self)
        self.of_each_algorithm()  # which checks them

    def of_each_algorithm(self) -> dict[str, "Study"]:
        """A study of that algorithm alone, for each whose parameters need not be read from a file."""
        own = {"algorithms", "target", "fixed", "origin"}
        shared = {key: getattr(self, key) for key in self.model_fields_set - own}
        return {
            name: Study(
                **shared,
                target=spec.target,
                fixed=self._fixed_for(spec) | spec.parameters,
                origin=self.origin.model_copy(update={"algorithm": name, "notes": []}),
            )
            for name, spec in (self.algorithms or {}).items()
            if isinstance(spec.parameters, dict)
        }

    def _fixed_for(self, spec: AlgorithmSpec) -> dict[str, Any]:
        """A command gets only what it has a place for."""
        used = placeholders([*words(spec.command or []), spec.output or "", spec.workdir or ""])
        return {
            name: value
            for name, value in self.fixed.items()
            if spec.function or name in [*used, *(spec.switches or ())]
        }

    def replace(self, **changes: Any) -> "Study":
        """Make a copy with some keys changed.

        Parameters
        ----------
        **changes
            Keys of `Study` with their new values. A dict replaces the old one whole. None leaves a key as it is.

        Returns
        -------
        Study
            The copy, checked like any new study.

        Raises
        ------
        InputError
            If the changed study is invalid.
        """
        changes = {key: value for key, value in changes.items() if value is not None}
        kept = self.model_fields_set - ({"target_values"} if "responses" in changes else set())
        return Study(**{**{key: getattr(self, key) for key in kept | {"origin"}}, **changes})

    def with_analysis(self, **changes: Any) -> "Study":
        """Like `replace`, for the keys under [analysis]."""
        changes = {key: value for key, value in changes.items() if value is not None}
        terms = {"order": None, "model": None} if changes.keys() & {"order", "model"} else {}  # each replaces both
        return self.replace(analysis=self.analysis.model_dump() | terms | changes)


def _reworded(error: ValidationError, origin: Origin) -> InputError:
    problems = error.errors()
    if any(problem["type"] == "extra_forbidden" for problem in problems):
        # A misspelt key is also a missing one, and one message is enough.
        problems = [problem for problem in problems if problem["type"] != "missing"]
    messages = [located(origin, *explain(problem, Study)) for problem in problems[:5]]
    return InputError("\n".join(dict.fromkeys(messages)))
