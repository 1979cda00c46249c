import shutil

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not CHROMIUM:
        pytest.skip("there is no Chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, folder, tmp_path):
    alone = shutil.copy(folder / "report.html", tmp_path)
    page, trouble = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("request", lambda r: r.url.endswith("report.html") or trouble.append(r.url))
    page.goto(f"file://{alone}")
    yield page
    assert trouble == []


def column(page, number):
    return page.locator(f"#runs-table tbody td:nth-child({number})").all_inner_texts()


def test_every_section_is_there_and_names_stay_text(page, nasty):
    ids = page.eval_on_selector_all("section[id]", "all => all.map(s => s.id)")
    assert ids == [
        "ranking", "profiles", "data-profiles", "head-to-head", "rule-by-search", "scaling",
        "options", "problems", "failures", "runs", "reproduce",
    ]  # fmt: skip
    assert page.evaluate("[...document.images].every(i => i.naturalWidth > 0)")
    for place in ("#ranking", "#failures", "#runs", "#problems", ".plugin >> nth=0"):
        assert nasty in page.locator(place).inner_text()
    assert "ZeroDivisionError" in page.locator(".plugin >> nth=1").inner_text()
    assert "worse stationary point" in page.locator("#failures").inner_text()


def test_sorting_and_filtering(page):
    page.fill("#filter", "LBFGS converged")
    assert len(column(page, 1)) == 16
    for descending in (False, True):
        page.click("#runs-table th:has-text('f_evals')")
        counts = list(map(int, column(page, 7)))
        assert counts == sorted(counts, reverse=descending)
    page.fill("#filter", "skipped")
    assert set(column(page, 5)) == {"skipped"}


def test_it_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
