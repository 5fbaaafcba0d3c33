"""A user's own tables of situations, tests and trucks."""

import io
import shutil
import zipfile

import numpy as np
import openpyxl
import pytest

import calibrate
from calibrate.lab import bringing
from calibrate.lab.files import new_name


def upload(draft, name, text=""):
    file = new_name(name, draft.folder)
    (draft.folder / file).write_text(text, "utf-8")
    return file


@pytest.mark.parametrize("name", ["../../up.csv", "/top.csv", r"..\..\up.csv", "C:up.csv", "..", "", "a\0b", "x" * 999])
def test_a_files_name_stays_within_the_folder_and_takes_no_others_place(private, name):
    first = private / new_name(name, private)
    first.write_text("")
    second = private / new_name(name, private)
    assert first != second
    assert first.resolve().parent.parent == second.resolve().parent.parent == private


def test_situations_replace_the_studys_own_also_in_what_the_material_is_compared_with(beam, opened, rerun):
    draft = opened(beam()).with_factor("phi", 0.5)
    source = {"file": upload(draft, "old.csv", "live,n\n1,1\n3,9\n")}
    draft = bringing.with_situations(draft, source, {"live": "live"}, "n")
    book = openpyxl.Workbook()
    for row in (["Roof", "Live (kN)", "How many"], ["a", 3, 1], ["b", 6, 3]):
        book.active.append(row)
    book.save(draft.folder / (file := upload(draft, "roofs.xlsx")))
    draft = bringing.with_situations(draft, {"file": file}, {"live": "Live (kN)"}, "How many")
    live = np.array([3, 6])
    expected = beam.beta((1.2 + 1.5 * live) / 0.5, live)
    assert rerun(draft.archive())["summary"]["beta_mean"] == pytest.approx(expected @ [0.25, 0.75], abs=1e-6)
    assert draft.result.summary.material / draft.baseline.summary.material == pytest.approx(0.8 / 0.5)
    assert draft.get("calibration", "fit", "gamma_L", "edges") == [3, 6]
    assert zipfile.ZipFile(io.BytesIO(draft.archive())).namelist() == ["beam.toml", "files/roofs.xlsx"]


def test_a_file_that_is_no_table_is_refused_and_never_run(beam, opened, tmp_path):
    draft = opened(beam())
    source = {"file": upload(draft, "plugin.py", f"open({str(tmp_path / 'ran')!r}, 'w')\n")}
    with pytest.raises(calibrate.InputError):
        bringing.with_situations(draft, source, {"live": "x"})
    assert not (tmp_path / "ran").exists()


def test_a_table_that_gives_none_of_the_studys_names_is_refused(beam, opened):
    draft = opened(beam())
    with pytest.raises(calibrate.InputError, match="at least one"):
        bringing.with_situations(draft, {"file": upload(draft, "a.csv", "x\n1\n")}, {})


def test_tests_give_a_variable_their_mean_and_scatter(beam, opened, rerun):
    draft = opened(beam())
    text = "Failure (kN);Predicted (kN)\n100;100\n240;200\n-99;100\n65;50\n90,5;100\n"
    source = {"file": upload(draft, "tests.csv", text)}
    draft = bringing.with_tests(draft, source, "R", "Failure (kN)", over="Predicted (kN)", missing=["-99"])
    ratios = np.array([1, 1.2, 1.3, 0.905])
    expected = beam.beta((1.2 + 1.5 * beam.live) / 0.8, bias=ratios.mean(), cov=ratios.std(ddof=1) / ratios.mean())
    assert [each["beta"] for each in rerun(draft.archive())["situations"]] == pytest.approx(expected, abs=1e-6)


def test_trucks_replace_a_design_loads_bias_and_leave_it_as_the_nominal_value(opened, examples, tmp_path):
    path = tmp_path / "spans.toml"
    path.write_text((examples / "bridge-spans.toml").read_text("utf-8").replace("step = 5 }", "step = 140 }"), "utf-8")
    draft = opened(path)
    shutil.copy(trucks := examples / "synthetic-trucks.csv", draft.folder / (file := upload(draft, "site.csv")))
    options = {"trucks_per_day": 500, "years": 50}
    brought = bringing.with_trucks(draft, file, bringing.traffic(draft), options | {"columns": {}})
    by_hand = {"load": "measured-traffic", "file": str(trucks), "span": "span", "nominal": "hl93"}
    study = calibrate.load(path, {"variables.traffic": by_hand | options | {"dynamic": 0.1, "cov": 0.18}})
    assert brought.result.situations.beta == pytest.approx(calibrate.analyse(study).situations.beta)
    assert brought.result.situations.design == pytest.approx(draft.result.situations.design)
