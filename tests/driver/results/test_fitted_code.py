"""fitted-code.toml stands alone: under it, a study without the fit's replacements gets the fit's β."""

import tomllib

import pytest

import calibrate


@pytest.fixture
def fitted(tmp_path):
    def run(study):
        result = calibrate.fit(study)
        result.save(tmp_path)
        return result.situations.beta, tmp_path / "fitted-code.toml"

    return run


@pytest.mark.parametrize("key", ["design.factors", "design.formats.Test.factors"])
def test_it_holds_the_resistance_factor_that_the_fit_used_and_its_target(linear, fitted, key):
    beta, path = fitted(linear.study(min_beta=3).replace({key: {"phi": 0.75}}))
    again = calibrate.analyse(linear.study().replace({"code": path}))
    assert (again.situations.beta, again.warnings) == (pytest.approx(beta), ())
    table = tomllib.loads(path.read_text("utf-8"))
    assert (table["factors"]["phi"], table["fitted"]["target"], table["fitted"]["min_beta"]) == (0.75, {"beta": 3.5}, 3)


@pytest.mark.parametrize("key", ["design.factors", "design.formats.Test.factors"])
def test_it_demands_a_factor_that_varied_by_situation(linear, fitted, key):
    study = linear.study().replace({key: {"phi": "0.7 + live / 50"}})
    beta, path = fitted(study)
    assert calibrate.analyse(study.replace({"code": path})).situations.beta == pytest.approx(beta)
    with pytest.raises(calibrate.InputError, match=r"design\.factors\.phi: is missing.*0\.7 \+ live / 50"):
        calibrate.analyse(linear.study().replace({"code": path}))


def test_it_keeps_the_loads_that_the_study_gave_its_format_and_not_the_start_of_the_fit(linear, fitted):
    own = {"loads": {"L": "0.7 * L"}, "factors": {"gamma_L": 3}}
    study = linear.study().replace({"code": "aashto-lfd", "design.formats.aashto-lfd": own})
    beta, path = fitted(study)
    assert calibrate.analyse(study.replace({"code": path})).situations.beta == pytest.approx(beta)


def test_a_study_that_replaces_a_fitted_factor_is_told(linear, fitted):
    _, path = fitted(linear.study())
    (warning,) = calibrate.analyse(linear.study().replace({"code": path, "design.factors.gamma_L": 1})).warnings
    assert "replaces the value that was fitted" in warning


def test_a_smooth_factor_warns_beyond_the_values_that_it_was_fitted_for(linear, fitted):
    smooth = {"code.columns": ["live"], "code.combinations": {"one": "gamma_D * D + (1 + gamma_L * live) * L"}}
    beta, path = fitted(linear.study().replace(smooth))
    study = linear.study().replace({"code": path})
    again = calibrate.analyse(study)
    assert (again.situations.beta, again.warnings) == (pytest.approx(beta), ())
    (warning,) = calibrate.analyse(study.replace({"situations": {"grid": {"live": [1, 9]}}})).warnings
    assert "fitted for live from 0.1 to 5. Fit it again (situation 2)" in warning


def test_a_common_factor_does_not_return_over_the_one_that_the_fit_used(linear, tmp_path):
    study = linear.study().replace({"design.factors.phi": 1.0, "design.formats.Test.factors.phi": 0.8})
    (result := calibrate.fit(study)).save(tmp_path)
    again = calibrate.analyse(study.replace({"code": tmp_path / "fitted-code.toml"}))
    gammas = (values[0].value for values in result.factors.values())
    assert again.situations.design == pytest.approx(linear.design(*gammas) * 0.9 / 0.8)
