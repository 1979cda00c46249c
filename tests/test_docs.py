import re
import shlex
import tomllib

import pytest

import qnbench
from qnbench.suite.source import Source
from qnbench.suite.validate import read_suite
from tests.helpers import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)


def test_the_tutorial_works_as_written(tmp_path):
    plugin, failures = tmp_path / "plugins" / "greenstadt.py", 0
    for language, code in blocks("tutorial.md"):
        if language == "python":
            plugin.write_text(code, encoding="utf-8")
        for line in code.splitlines() if language == "sh" else []:
            done = cli(*shlex.split(line, comments=True)[1:], cwd=tmp_path)
            assert done.returncode == ("exits with 1" in line), done.stdout + done.stderr
            if done.returncode:
                failures += "FAILED secant equation" in done.stdout
                plugin.write_text(plugin.read_text("utf-8").replace("(r @ s)", "(r @ y)"), "utf-8")
    assert failures == 1
    assert "greenstadt" in (tmp_path / "results/quick/report.html").read_text(encoding="utf-8")


def test_the_example_suite_is_valid():
    table = tomllib.loads(blocks("suites.md")[0][1])
    suite, _ = read_suite(Source(table, "example", ROOT / "suites", "example"))
    assert (len(suite.methods), len(suite.problems)) == (6, 2)


def test_the_notebook_example_works_on_the_reference_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reference = (ROOT / "results" / "reference").as_posix()
    exec(blocks("reports.md")[0][1].replace("results/standard", reference), {"qnbench": qnbench})
    assert (tmp_path / "wood.pdf").exists()


def test_the_readme_shows_the_reference_ranking():
    ranking = cli("show", "results/reference", cwd=ROOT).stdout.partition("\n\n")[0]
    assert len(ranking.splitlines()) == 11
    assert ranking in PAGES[0].read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r'(?:\]\(|src=")([\w./-]*)#?([\w-]*)[)"]', text):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
