"""The command line's contract: JSON keys, exit statuses and what the terminal shows."""

import json
import os
import subprocess
import sys

import pytest

from calibrate.reading.examples import examples as shipped


def test_fit_shows_each_range_before_and_after(cli, examples):
    rows = [line.split() for line in cli("fit", examples / "bridge-spans.toml").out.splitlines()]
    assert [row[2:7] for row in rows if row[:1] == ["gamma_L"]] == [
        ["10", "to", "30", "1.75", "1.65"],
        ["30", "to", "70", "1.75", "1.75"],
        ["70", "to", "150", "1.75", "1.90"],
    ]


def test_a_long_table_is_summarised(cli, examples):
    out = cli("analyze", examples / "eurocode.toml").out
    assert len(out.splitlines()) < 50  # with a table by mode and one by action
    assert "2.450" in out  # the least β, as JCSS CodeCal 2.0 gives it


def test_the_json_result_has_its_keys_and_no_nan(cli, tmp_path):
    (tmp_path / "study.toml").write_text("""format = 1
        situations.grid.top = [1, 2.5]
        variables.R = { dist = "uniform", lower = 2, upper = 3 }
        variables.S = { dist = "uniform", lower = 0, upper = "top" }
        limit_state.g = "R - S"
    """)
    done = cli("analyse", tmp_path / "study.toml", "--json")
    result = json.loads(done.out, parse_constant=pytest.fail)
    safe, other = result["situations"]
    assert {"format", "command", "version", "method", "warnings", "summary"} <= set(result)
    assert {"parameters", "weight", "design", "design_point", "alpha", "combination"} <= set(safe)
    assert (done.status, safe["status"], safe["beta"], safe["pf"], other["status"]) == (0, "cannot-fail", None, 0, "ok")
    assert "(situation 1)" in result["warnings"][0]


def test_no_convergence_exits_with_3_and_gives_no_beta(cli, examples):
    done = cli("analyse", examples / "steel-beam.toml", "--set", "method.max_iterations=1", "--json")
    first = done.json["situations"][0]
    assert (done.status, first["status"], first["beta"], first["pf"]) == (3, "not-converged", None, None)
    assert set(first["design_point"].values()) <= {None}


def test_sweeps_nest_and_take_tables(cli, examples):
    sweeps = ["--sweep", "calibration.target={beta=2},{pf=0.5}", "--sweep", "variables.R.cov=0.1,0.2"]
    result = cli("factors", examples / "steel-beam.toml", *sweeps, "--json").json
    betas = [[inner["summary"]["beta_mean"] for inner in outer["results"]] for outer in result["results"]]
    assert betas == [pytest.approx([2, 2]), pytest.approx([0, 0], abs=1e-6)]


def test_all_rules_stand_side_by_side(cli, examples):
    result = cli("factors", examples / "steel-beam.toml", "--rule", "all", "--json").json
    assert [each["rule"] for each in result["results"]] == [
        "ang",
        "design-point",
        "design-value",
        "lumped",
        "shah",
        "triangle",
    ]


def test_a_code_on_the_command_line_is_relative_to_the_working_folder(cli, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = 'format = 1\nname = "Mine"\nloads = ["D", "L"]\ncapacity = "R"\ncombinations.all = "2 * (D + L)"\n'
    (tmp_path / "mine.toml").write_text(text)
    result = cli("compare", examples / "steel-beam.toml", "--code", "mine.toml", "--json").json
    assert result["results"][0]["situations"][0]["design"] == pytest.approx(2)
    (tmp_path / "mine.toml").write_text(text.replace("D + L", "D + LL"))
    assert (
        "mine.toml: combinations.all: unknown name 'LL'"
        in cli("compare", examples / "steel-beam.toml", "--code", "mine.toml").err
    )


def test_list_shows_what_is_installed_and_the_options_of_each(cli):
    assert all(name in cli("list").out for name in ("form", "hl93", "design-point", "asce7-lrfd"))
    assert "max_iterations" in cli("list", "FORM").out
    assert "'hl93'" in cli("list", "hl39").err


@pytest.mark.parametrize("name", shipped())
def test_every_example_runs_where_it_is_copied_and_is_never_overwritten(cli, tmp_path, name):
    assert cli("example", name, "--out", tmp_path).status == 0
    study = tmp_path / f"{name}.toml"
    assert cli("fit" if "[calibration.fit]" in study.read_text("utf-8") else "analyse", study).status == 0
    study.write_text("mine")
    assert (cli("example", name, "--out", tmp_path).status, study.read_text()) == (2, "mine")


def test_a_plain_analysis_imports_no_heavy_library_and_survives_an_ascii_pipe(examples):
    script = (
        "import atexit, sys; from calibrate.cli import main\n"
        "heavy = {'scipy.stats', 'scipy.optimize', 'scipy.signal', 'matplotlib', 'openpyxl', 'pandas', 'distributed'}\n"
        "atexit.register(lambda: print('heavy:', heavy & set(sys.modules))); main()"
    )
    command = [sys.executable, "-c", script, "analyse", examples / "bridge-spans.toml"]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, check=True)
    assert done.stdout.decode().splitlines()[-1] == "heavy: set()"


def test_long_work_shows_a_progress_bar_on_a_terminal_only(cli, examples, monkeypatch):
    monkeypatch.setattr("calibrate.progress._DELAY", 0)
    assert cli("fit", examples / "eurocode.toml", "--json").err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    done = cli("fit", examples / "eurocode.toml", "--json")
    assert "Fit, pass" in done.err
    assert done.json["converged"]


def test_a_nested_sweep_names_both_keys_and_no_single_target(cli, examples):
    sweeps = ["--sweep", "variables.R.cov=0.1,0.2", "--sweep", "calibration.target.beta=2,3"]
    out = cli("analyse", examples / "steel-beam.toml", *sweeps).out
    assert "variables.R.cov, calibration.target.beta" in out
    assert "target β" not in out


def test_a_narrow_terminal_gets_a_wide_table_in_parts(cli, examples, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    rows = [line for line in cli("fit", examples / "bridge-spans.toml").out.splitlines() if line.startswith("gamma_L")]
    assert max(map(len, rows)) <= 50
    assert (rows[2].split()[-1], rows[5].split()[-1]) == ("1.879", "3.690")
