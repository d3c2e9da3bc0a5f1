"""Tables made by the real libraries."""

import optuna
import pandas as pd
import pytest
from sklearn.datasets import load_iris
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from analysis import analyze, read_table


def both_ways(frame, tmp_path):
    frame.to_csv(tmp_path / "export.csv")
    return frame, read_table(tmp_path / "export.csv")


def test_optuna_with_conditional_pruned_and_failed_trials(tmp_path):
    def objective(trial):
        rate, kind = trial.suggest_float("rate", 1e-5, 1, log=True), trial.suggest_categorical("kind", ["a", "b"])
        extra = trial.suggest_int("extra", 1, 40) / 40 if kind == "b" else 0.5
        trial.set_user_attr("steps", trial.number % 3)
        if trial.number % 11 == 5:
            trial.report(-99, 0)
            raise optuna.TrialPruned
        return float("nan") if trial.number == 7 else abs(rate - 0.01) ** 0.5 + extra

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=1))
    study.optimize(objective, n_trials=40)
    for frame in both_ways(study.trials_dataframe(), tmp_path):
        result = analyze(frame, "value")
        assert result.pick.parameters == pytest.approx(
            {f"params_{name}": value for name, value in study.best_params.items()}
        )
        assert result.failures.query("factor == 'params_kind'")["failed"].sum() == 5
        assert any("too optimistic" in note for note in result.notes)


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (DecisionTreeClassifier(random_state=0), {"max_depth": [1, None], "min_samples_leaf": [1, 45]}),
        (SVC(), [{"kernel": ["linear"], "C": [1e-3, 1]}, {"kernel": ["rbf"], "C": [1e-3, 1], "gamma": [30, 100]}]),
    ],
)
def test_scikit_learn(model, grid, tmp_path):
    search = GridSearchCV(model, grid, return_train_score=True).fit(*load_iris(return_X_y=True))
    for frame in (*both_ways(pd.DataFrame(search.cv_results_), tmp_path), search.cv_results_):
        result = analyze(frame, "mean_test_score", maximize=True)
        assert result.pick.parameters == {f"param_{name}": value for name, value in search.best_params_.items()}
        assert result.pick.mean == pytest.approx(search.best_score_) and result.roles["fold"] == "seed"
