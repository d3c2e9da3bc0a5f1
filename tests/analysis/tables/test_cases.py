"""Small tables that were once misread."""

import gzip
import runpy
import sys

import pandas as pd
import pytest

from analysis import InputError, analyze, read_table

from ...support import CASES
from ..simulated import terms

BEST = {"pop": 100, "mut": 0.01}


def analysed(name, response="cost", **options):
    return analyze(read_table(sorted((CASES / "tables" / name).iterdir())), response, **options)


@pytest.mark.parametrize(
    "name",
    [
        "hash-header-shift",
        "notes-column",
        "xlsx-merged",
        "many-files",
        "jsonl",
        "csv-gz",
        "parquet",
        "percent-response",
        "units-response",
        "times",
    ],
)
def test_all_twelve_runs_are_read(name):
    result = analysed(name)
    assert (result.pick.parameters, result.runs) == (BEST, 12)
    assert not any("Dropped" in note for note in result.all_notes)


@pytest.mark.parametrize(
    ("name", "failed"),
    [("status-uppercase", 2), ("status-header-case", 2), ("mlflow", 2), ("inf-with-status", 1), ("cell-timeout", 1)],
)
def test_failures_in_any_spelling(name, failed):
    result = analysed(name)
    assert result.pick.parameters == BEST and result.failures.query("factor == 'pop'")["failed"].sum() == failed


@pytest.mark.parametrize(
    ("name", "response", "options", "expected"),
    [
        ("timeout-spelling", "y", {"paired": "seed"}, {"solver": "steady"}),
        ("r-table-subset", "cost", {}, BEST),
        ("xlsx-pandas-multiindex", "cost", {}, {**BEST, "xo": "ux"}),
        ("mixed-goals", ["y:max", "time:min"], {"paired": "seed"}, {"size": 10, "mut": 1}),
        ("minitab-ccd", "Yield:max", {}, pytest.approx({"A": 0.53, "B": -0.30}, abs=0.01)),
        ("sklearn-small", "mean_test_score:max", {}, {"param_C": 10, "param_kernel": "poly"}),
        ("layer-sizes-2", "cost", {}, {"hidden": "128,128", "mut": 0.01}),
        ("enc-cp1251", "cost", {}, {"метод": "отжиг", "mut": 0.01}),
        ("enc-cp932", "cost", {}, {"手法": "焼きなまし", "mut": 0.01}),
        ("wide-replicates", "cost", {"replicates": ["run1", "run2", "run3"]}, BEST),
    ],
)
def test_the_right_pick(name, response, options, expected):
    assert analysed(name, response, **options).pick.parameters == expected


@pytest.mark.parametrize(("name", "runs"), [("minitab-star", 16), ("jmp-pattern", 16), ("units-row", 16)])
def test_worksheets(name, runs):
    result = analysed(name, "Yield", maximize=True)
    assert list(result.pick.parameters) == ["Temp", "Press", "Time"] and result.runs == runs
    assert terms(result).loc[["Temp", "Press"], "p"].max() < 1e-4
    assert any("row of units" in note for note in result.notes) == (name == "units-row")


def test_the_savetxt_header_lines_up_with_its_columns():
    assert read_table(CASES / "tables/hash-header-shift/r.txt").iloc[0].to_dict() == {
        "pop": 50,
        "mut": 0.01,
        "cost": 100.09,
        "time": 4.86,
    }


def test_an_unused_parameter_is_inactive():
    parameters = analysed("inactive-empty", "y", paired="fold", maximize=True).pick.parameters
    assert parameters["kernel"] == "linear" and "gamma" not in parameters


def test_an_empty_parameter_can_be_a_level_and_win():
    assert analysed("sklearn-none", "mean_test_score:max").pick.parameters["param_max_depth"] is None


def test_shared_replications_pair_the_runs_unless_that_is_undone():
    assert terms(analysed("forgot-paired", "y"))["p"].round(2).isin([0.26]).any()
    assert terms(analysed("forgot-paired", "y", unpaired=True))["p"].round(4).isin([0.0046]).any()


def test_a_data_set_is_an_instance():
    assert analysed("dataset-as-factor", "y").roles == {"algo": "factor", "y": "response", "dataset": "instance"}


@pytest.mark.parametrize("name", ["optuna-mixed", "optuna-conditional"])
def test_optuna(name):
    result, columns = analysed(name, "value"), pd.read_csv(CASES / "tables" / name / "trials.csv").columns
    assert list(result.pick.evidence) == [column for column in columns if column.startswith("params_")]
    assert result.runs == 60 and any("too optimistic" in note for note in result.notes)


def test_a_column_of_dicts_is_left_out(capsys):
    runpy.run_path(CASES / "tables/api-cv-results/case.py")
    assert capsys.readouterr().out.startswith("{'param_C': 10.0, 'param_gamma':")


def test_versions_keep_their_text():
    assert analysed("versions").deciding.level_means("version")["level"].tolist() == ["3.1", "3.10"]


def test_replicates_in_columns_give_both_effects():
    result = analysed("wide-replicates", replicates=["run1", "run2", "run3"])
    assert terms(result).loc[["pop", "mut"], "p"].max() < 0.01


def test_a_compressed_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("userfiles.text.MAX_BYTES", 10**6)
    (tmp_path / "big.csv.gz").write_bytes(gzip.compress(b"a,y\n" + b"1,2\n" * 10**6))
    with pytest.raises(InputError, match="unpacks to over 1,000,000 bytes"):
        read_table(tmp_path / "big.csv.gz")


def test_parquet_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"\[parquet\]"):
        read_table(CASES / "tables/parquet/r.parquet")
