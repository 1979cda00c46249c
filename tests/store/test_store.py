import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import qnbench
from qnbench.store import database
from qnbench.store.files import write_csv

# Written by the release that introduced each format. Never regenerate one.
FIXTURES = Path(__file__).with_name("fixtures")
SUITE = {"methods": ["bfgs"], "problems": ["rosenbrock"]}


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(FIXTURES / "format-1", tmp_path / "old"))


def execute(folder, statement):
    with closing(sqlite3.connect(folder / "results.sqlite")) as connection, connection:
        connection.execute(statement)


def test_every_format_has_a_fixture():
    assert (FIXTURES / f"format-{database.FORMAT_VERSION}" / "results.sqlite").exists()


def test_format_1_opens_whole(folder):
    results = qnbench.load(folder)
    runs, written = results.runs, pd.read_csv(folder / "runs.csv", dtype=str)
    for column in written:
        assert list(map(str, runs[column].dropna())) == list(written[column].dropna()), column
    assert list(runs["status"]) == ["converged", "non_finite", "skipped", "skipped"]
    trace = results.traces[results.traces["run_id"] == runs["run_id"][0]]
    assert list(trace.iloc[0][["f", "x1", "x2"]]) == pytest.approx([24.2, -1.2, 1])
    assert (trace["f"].iloc[-1], len(trace)) == (runs["f"][0], runs["iterations"][0] + 1)
    assert (trace["curvature"][1:] > 0).all()
    surface = results.surface(runs["instance_id"][0])
    u, v = surface.x1[3], surface.x2[5]
    assert surface.f[5, 3] == pytest.approx(100 * (v - u * u) ** 2 + (1 - u) ** 2)
    assert results.invocations[0]["suite"]["name"] == "fixture"
    assert "fixture" in qnbench.report.write_report(results, folder).read_text(encoding="utf-8")


def test_a_new_run_leaves_old_runs_in_the_store(folder):
    assert len(qnbench.run(SUITE, folder, report=False).runs) == 1
    with closing(sqlite3.connect(folder / "results.sqlite")) as connection:
        assert connection.execute("SELECT count(*) FROM runs").fetchone() == (5,)
    info = json.loads((folder / "invocation.json").read_text())
    assert {"versions", "blas", "cpu", "seed"} <= set(info)
    assert info["suite"]["methods"] == [{"use": "bfgs", "line_search": {"use": "more-thuente"}}]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:63] + b"\x09" + data[64:], "format version 9.*Upgrade"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:4096] + b"\xff" * 8192 + data[12288:], "damaged"),
        (lambda data: b"run_id,problem\n" * 99, "damaged"),
        (lambda data: b"", "damaged"),
    ],
)
def test_a_newer_or_damaged_store_is_refused_and_left_alone(folder, spoil, words):
    path = folder / "results.sqlite"
    path.write_bytes(spoiled := spoil(path.read_bytes()))
    for action in (qnbench.load, lambda out: qnbench.run(SUITE, out, fresh=True)):
        with pytest.raises(qnbench.InputError, match=words):
            action(folder)
    assert path.read_bytes() == spoiled


def test_runs_does_not_read_the_traces(folder):
    execute(folder, "UPDATE traces SET numbers = x'00ff'")
    results = qnbench.load(folder)
    assert len(results.runs) == 4
    with pytest.raises(qnbench.InputError, match="damaged"):
        len(results.traces)


def test_csv_holds_no_live_formula(tmp_path):
    table = pd.DataFrame({"=a": ["=1+1", "@x", " -2+3", "a=b", None], "n": [-1.5, 1, 2, 3, 4]})
    write_csv(table, tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines == ["'=a,n", "'=1+1,-1.5", "'@x,1.0", "' -2+3,2.0", "a=b,3.0", ",4.0"]
