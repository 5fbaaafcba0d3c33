"""The page in a real browser, whose language has a decimal comma."""

import os
import re
import shutil
import signal
import tomllib

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

pytestmark = pytest.mark.skipif(not shutil.which("chromium") or os.name == "nt", reason="needs Chromium and signals")

TEXT = "<img src=x onerror=alert(1)> **b** $x^2$ {a|b} `${1}` </script>"
PATIENCE = 60_000  # milliseconds


class Tab:
    """What a member of a committee does, and sees."""

    def __init__(self, page):
        self.page, self.requests, self.faults = page, [], []
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda channel: self.requests.append(channel.url.replace("ws:", "http:")))
        page.on("pageerror", lambda error: self.faults.append(error))
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))

    def shows(self, name, value):
        text = value if isinstance(value, str) else f"{value:.2f}"
        expect(self.page.locator(f'.overview:not(.stale) [data-name="{name}"] .value')).to_have_text(text)

    def says(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name).first.click()

    def field(self, key):
        return self.page.locator(f'[data-key="{key}"] input')

    def choose(self, label, *options, within=""):
        self.page.locator(f"{within} .q-select", has_text=label).click()
        for option in options:
            self.press(option, "option")
        if self.page.locator(f"{within} .q-select--multiple", has_text=label).count():
            self.page.keyboard.press("Escape")
        expect(self.page.get_by_role("listbox")).to_have_count(0)

    def drag(self, key, x):
        slider = self.page.locator(f'[data-key="{key}"] .q-slider')
        slider.hover()
        self.page.mouse.down()
        self.page.mouse.move(x, slider.bounding_box()["y"] + 10, steps=4)

    def bring(self, kind, path, text):
        path.write_text(text, "utf-8")
        self.press("Your own tables", "tab")
        self.page.locator(f"[data-kind={kind}] input").set_input_files(path)
        self.says(re.compile(r"It has [\d,]+ rows"))

    def download(self, name):
        self.press("Download")
        with self.page.expect_download() as event:
            self.page.locator(".q-item:not(.disabled)", has_text=name).click()
        expect(self.page.get_by_text(name)).to_be_hidden()
        return event.value.path().read_bytes()


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    context = browser.new_context(viewport={"width": 1440, "height": 1000}, locale="de-DE")

    def visit(lab):
        tab = Tab(context.new_page())
        tab.page.goto(lab.address)
        return tab

    yield visit
    context.close()


def test_a_member_drags_fits_compares_brings_a_table_and_downloads(serve, visit, beam, rerun, tmp_path):
    path = beam(title=TEXT)
    written, lab = path.read_bytes(), serve(path)
    page = (tab := visit(lab)).page
    demand = 1.2 + 1.5 * beam.live
    tab.shows("Mean β", beam.beta(demand / 0.8).mean())
    tab.says("Checked by simulation in 4 situations")

    # A drag to the end of the slider takes φ to 1.2. The numbers follow before the button is let go.
    tab.drag("factors.phi", 600)
    tab.shows("Material", f"−{100 * (1 - 0.8 / 1.2):.1f} %")
    page.mouse.up()
    drawn = page.evaluate("getElement(document.querySelector('.chart')).chart.getOption().series[1].data")
    assert [point[1] for point in drawn] == pytest.approx(beam.beta(demand / 1.2), abs=1e-4)
    tab.drag("factors.phi", 10)
    tab.shows("Material", "+100.0 %")
    page.mouse.up()
    tab.press("Undo")
    tab.shows("Mean β", beam.beta(demand / 1.2).mean())
    tab.press("Redo")
    tab.shows("Material", "+100.0 %")

    page.locator('[data-key="variables.R"]').click()
    tab.field("variables.R.cov").fill("-1")
    expect(page.locator('[data-key="variables.R.cov"] + .notes .error')).to_contain_text("R, cov: must")
    expect(page.locator(".tiles")).to_be_hidden()
    tab.press("Start again")
    tab.shows("Material", "0.0 %")

    tab.bring("situations", tmp_path / "roofs.csv", f"Roof;Live;D\n{TEXT};1;1,5\nflat;3;0,8\n")
    tab.press("Use this table")
    tab.says("Say what the column 'D' stands for")
    tab.choose("Stands for", "D, nominal", within="[data-heading=D]")
    tab.press("Use this table")
    live, dead = np.array([1, 3]), np.array([1.5, 0.8])
    before = beam.beta((1.2 * dead + 1.5 * live) / 0.8, live, dead=dead)
    tab.shows("Least β", before.min())

    tab.press("Fit", "tab")
    tab.press("Fit the free factors")
    tab.press("Adopt the fitted values")
    tab.shows("Least β", 3.5)  # Each range holds one situation.
    values = tomllib.loads(tab.download("The fitted code").decode())["factors"]["gamma_L"]["values"]
    assert beam.beta((1.2 * dead + np.array(values) * live) / 0.8, live, dead=dead) == pytest.approx(3.5, abs=1e-3)
    assert rerun(tab.download("The study as it stands"))["summary"]["beta_min"] == pytest.approx(3.5, abs=1e-3)
    assert b"calibrate-lab-" not in tab.download("The report on the fit")

    tab.press("Compare formats", "tab")
    tab.choose("Formats to set", "AASHTO LRFD")
    tab.press("Compare as they stand")
    expect(page.locator(".compared tr").last).to_contain_text(f"{before.mean():.2f}")
    tab.press("Compare each at its best")
    expect(page.locator(".compared tr").last).to_contain_text(f"{values[1]:.4g} for live 2 to 3")
    tab.choose("Formats to set", "ASCE 7-22 LRFD")
    tab.says("changed since the last comparison")

    page.reload()
    tab.press("Compare formats", "tab")
    expect(page.locator(".compared tr").last).to_contain_text("for live 2 to 3")
    expect(page.get_by_label("Title")).to_have_value(TEXT)
    tab.press("Situations", "tab")
    expect(page.get_by_role("cell", name=TEXT).first).to_be_visible()
    assert page.locator(".lab img").count() == 0
    foreign = [url for url in tab.requests if not url.startswith((lab.address, "data:", "blob:"))]
    assert (tab.faults, foreign) == ([], [])
    assert lab.stop(signal.SIGTERM) == (143, "", [])
    expect(page.locator(".lab")).to_have_css("opacity", "0.3")
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], written)


def test_work_outlasts_a_second_tab_and_the_lab_itself(serve, visit, beam, tmp_path):
    def mean(gamma_D, phi):
        return beam.beta((gamma_D + 1.5 * beam.live) / phi).mean()

    first, second = visit(lab := serve(beam())), visit(lab)
    first.field("factors.gamma_D").fill("1,35")
    second.shows("Mean β", mean(1.35, 0.8))
    first.press("Edit as text")
    second.field("factors.phi").fill("0.7")
    first.shows("Mean β", mean(1.35, 0.7))
    first.press("Use this text")
    first.says("changed in another tab")
    first.press("Cancel")
    expect(first.field("factors.phi")).to_have_value("0.7")
    second.page.close()

    first.field("factors.gamma_D").fill("1,500")
    first.page.keyboard.press("Tab")
    first.says("may be 1.5 or 1500")
    expect(first.field("factors.gamma_D")).to_have_value("1.35")
    first.page.get_by_label("Title").fill("Our beams")
    first.press("Fit", "tab")
    first.press("Fit the free factors")
    fitted = first.page.locator(".fitted").inner_text()
    assert lab.stop(signal.SIGTERM)[1] == ""
    first.page.close()

    tab = visit(serve(beam()))
    tab.shows("Mean β", mean(1.2, 0.8))
    tab.press("Resume it")
    tab.shows("Mean β", mean(1.35, 0.7))
    tab.press("Fit", "tab")
    assert tab.page.locator(".fitted").inner_text() == fitted
    assert "Our beams" in tomllib.loads(tab.download("The fitted code").decode())["source"]
    (tmp_path / "ours.zip").write_bytes(tab.download("The study as it stands"))
    tab.press("Undo")
    tab.press("Undo")
    tab.shows("Mean β", mean(1.35, 0.8))

    tab.press("Open")
    tab.page.get_by_text("A study's file").click()
    tab.page.locator("[data-kind=study] input").set_input_files(tmp_path / "ours.zip")
    expect(tab.page.locator(".received")).to_have_text("ours.zip")
    tab.press("Open it")
    tab.shows("Mean β", mean(1.35, 0.7))

    # With such a tolerance the simulation would go on for hours.
    tab.press("Edit as text")
    text = tab.page.locator(".source textarea")
    text.fill(text.input_value().replace('"form"', '{ name = "monte-carlo", cov = 1e-6, max_samples = 1000000000 }'))
    tab.press("Use this text")
    tab.says(re.compile(r"Trying it: pass \d+, \d+ %"))
    tab.press("Stop")
    tab.says("You stopped the work")
    expect(tab.page.locator(".progress")).to_be_hidden()
    assert tab.faults == []


def test_a_new_study_takes_another_method_distribution_and_a_series_and_shows_its_years(serve, visit, rerun, tmp_path):
    def is_the_command_lines(*options):
        tab.says("Checked by simulation")
        result = rerun(tab.download("The study as it stands"), "analyse", "--set", "check=false", *options)
        tab.shows("Least β", result["summary"]["beta_min"])
        return result

    tab = visit(serve("mohr"))
    tab.shows("Below target", "–")
    tab.press("Open")
    tab.page.get_by_text("A new study").click()
    tab.choose("Materials", "jrc/steel-bending", "jrc/glulam")
    tab.choose("Variable loads", "jrc/snow")
    tab.page.get_by_label("Least share").fill("0,25")
    tab.press("Start the study")
    tab.says("β of 14 situations (form), for 50 years")
    first = is_the_command_lines()
    assert first["situations"][0]["parameters"]["share"] == 0.25
    tab.press("By year", "tab")
    expect(tab.page.get_by_alt_text("β of each year")).to_be_visible()

    days = np.arange("2000-01-01", "2020-01-01", dtype="datetime64[D]")
    loads = np.random.default_rng(2).exponential(0.1, days.size)
    rows = "".join(f"{day};{load:.4f}\n".replace(".", ",") for day, load in zip(days, loads, strict=True))
    tab.bring("tests", tmp_path / "snow.csv", f"Datum;Schnee (kPa)\n{rows}")
    tab.choose("Variable", re.compile("^Q$"), within=".form")
    tab.choose("Each result is", "a dated value")
    tab.choose("Distribution", "gumbel", within=".form")
    tab.page.get_by_label("or by one nominal value").fill("1,1")
    tab.press("Use this table")
    tab.says("Your 20 results describe Q")
    tab.page.locator('[data-key="variables.R"]').click()
    tab.choose("Distribution", "weibull", within='[data-key="variables.R"]')
    tab.choose("Method", "sorm")
    tab.says("(sorm)")
    last = is_the_command_lines()
    assert (last["method"], last["samples"]["Q"]["size"], tab.faults) == ("sorm", 20, [])
    assert last["summary"]["beta_min"] != first["summary"]["beta_min"]
