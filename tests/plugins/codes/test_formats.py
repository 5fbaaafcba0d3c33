"""Each shipped format against its combinations, written out with numbers."""

import re

import numpy as np
import pytest

import calibrate


def en(G, L, S, W):
    return [G + 1.5 * (L + 0.5 * S + 0.6 * W), G + 1.5 * (0.7 * L + S + 0.6 * W), G + 1.5 * (0.7 * L + 0.5 * S + W)]


def asce_lrfd(D, L, S, W, E):
    gravity = [1.4 * D, 1.2 * D + 1.6 * L + 0.3 * S, 1.2 * D + S + max(L, 0.5 * W)]
    return max(*gravity, 1.2 * D + W + L + 0.3 * S, 0.9 * D + W, 1.2 * D + E + L + 0.15 * S, 0.9 * D + E) / 0.9


def asce_asd(D, L, S, W, E):
    gravity = [D, D + L, D + 0.7 * S, D + 0.75 * L + 0.525 * S]
    wind = [D + 0.6 * W, D + 0.75 * L + 0.45 * W + 0.525 * S, 0.6 * D + 0.6 * W]
    return 1.67 * max(*gravity, *wind, D + 0.7 * E, D + 0.525 * E + 0.75 * L + 0.1 * S, 0.6 * D + 0.7 * E)


def nbcc(D, L, S, W, E):
    variable = max(1.5 * L + max(S, 0.4 * W), 1.5 * S + max(L, 0.4 * W), 1.4 * W + 0.5 * max(L, S))
    return max(1.4 * D, max(1.25 * D, 0.9 * D) + variable, D + E + 0.5 * L + 0.25 * S) / 0.9


def by_sign(load, straining, helping):
    return max(straining * load, helping * load)


def as_nzs(D, L, S, W, E):
    variable = max(1.5 * L, W + 0.4 * L, S + 0.4 * L)
    return max(1.35 * D, by_sign(D, 1.2, 0.9) + variable, by_sign(D, 1, 0.9) + E + 0.3 * L) / 0.9


def asce_16(D, L, S, W, E):
    gravity = [1.4 * D, 1.2 * D + 1.6 * L + 0.5 * S, 1.2 * D + 1.6 * S + max(L, 0.5 * W)]
    return max(*gravity, 1.2 * D + W + L + 0.5 * S, 0.9 * D + W, 1.2 * D + E + L + 0.2 * S, 0.9 * D + E) / 0.9


def en_road(D, DW, L, UDL, W):
    variable = max(1.35 * (L + UDL) + 0.9 * W, 1.35 * (0.75 * L + 0.4 * UDL) + 1.5 * W)
    return by_sign(D, 1.35, 1) + 1.35 * DW + variable


def csa(D, DF, DW, L):
    return max(by_sign(D, 1.2, 0.9) + 1.1 * DF + 1.5 * DW + 1.7 * L, by_sign(D, 1.35, 0.9) + 1.35 * (DF + DW)) / 0.95


def en_610ab(D, L, S, W):
    return max(max(1.35 * D, D) + 1.5 * (0.7 * L + 0.5 * S + 0.6 * W), *en(max(0.85 * 1.35 * D, D), L, S, W))


FORMATS = {
    "aashto-lrfd": (["D", "DW", "L"], lambda D, DW, L: max(1.25 * D, 0.9 * D) + 1.5 * DW + 1.75 * L),
    "aashto-lrfd-i-iv": (
        ["D", "DW", "L"],
        lambda D, DW, L: 1.5 * DW + max(by_sign(D, 1.25, 0.9) + 1.75 * L, by_sign(D, 1.5, 0.9)),
    ),
    "asce7-16-lrfd": ("DLSWE", asce_16),
    "en1990-equ": (
        ["D", "DW", "L", "S", "W"],
        lambda D, DW, L, S, W: max(en(by_sign(D, 1.1, 0.9) + 1.1 * DW, L, S, W)),
    ),
    "en1990-8.14": ("DLSW", lambda D, L, S, W: max(1.35 * D, *en(by_sign(D, 0.85 * 1.35, 1), L, S, W))),
    "en1990-a2-road": (["D", "DW", "L", "UDL", "W"], en_road),
    "csa-s6": (["D", "DF", "DW", "L"], csa),
    "as-5100": (["D", "DW", "L"], lambda D, DW, L: (by_sign(D, 1.2, 0.85) + 2 * DW + 1.8 * L) / 0.8),
    "aashto-lfd": ("DL", lambda D, L: 1.3 * D + 2.17 * L),
    "asce7-lrfd": ("DLSWE", asce_lrfd),
    "asce7-asd": ("DLSWE", asce_asd),
    "en1990-6.10": ("DLSW", lambda D, L, S, W: max(en(max(1.35 * D, D), L, S, W))),
    "en1990-6.10ab": ("DLSW", en_610ab),
    "nbcc-2020": ("DLSWE", nbcc),
    "as-nzs-1170": ("DLSWE", as_nzs),
    "allowable-stress": ("DL", lambda D, L: 1.7 * (D + L)),
    "shiraishi-1981": ("DL", lambda D, L: (1.6 * D + 1.75 * L) / 0.9),
    "nakayama-1985": ("DW", lambda D, W: (1.2 * D + 1.6 * 2 * W) / 0.85),
}


def analyse(code, loads):
    study = calibrate.Study(
        code=code,
        situations={"tables": [{"columns": loads}]},
        variables={"R": {"dist": "normal", "mean": "z", "cov": 0.1}},
        limit_state="R - z / 2",
        design={"solve": "z", "resistance": "R", "loads": {role: role for role in loads}},
    )
    return calibrate.analyse(study)


@pytest.mark.parametrize("code", FORMATS)
def test_the_design_is_that_of_the_governing_combination_with_and_without_uplift(code):
    roles, required = FORMATS[code]
    loads = np.random.default_rng(1).lognormal(0, 2, (len(roles), 400))
    loads[0, :100] = -0.3 * loads[1:, :100].max(axis=0)
    result = analyse(code, dict(zip(roles, loads, strict=True)))
    assert result.situations.design == pytest.approx([required(*case) for case in loads.T])


@pytest.mark.parametrize("code", [code for code, (roles, _) in FORMATS.items() if "DW" not in list(roles)])
def test_surfacing_counts_as_permanent_load(code):
    assert analyse(code, {"D": [1], "DW": [2]}).situations.design == pytest.approx(
        analyse(code, {"D": [3]}).situations.design
    )


def test_a_variable_load_that_would_help_is_left_out():
    result = analyse("asce7-lrfd", {"D": [-1], "L": [-1], "W": [3]})
    assert (result.situations.design[0], result.situations.combination[0]) == (pytest.approx(2.1 / 0.9), "W against D")
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("code", "loads", "words"),
    [
        ("aashto-lrfd", {"D": [1000, 700], "L": [50, 101]}, r"11% too little.*aashto-lrfd-i-iv \(situation 1\)"),
        ("en1990-6.10", {"D": [-100, 100], "L": [80, 80]}, r"33% too little.*en1990-equ too \(situation 1\)"),
        ("en1990-6.10ab", {"D": [-100], "W": [80]}, "33% too little.*en1990-equ"),
        ("en1990-6.10", {"D": [200], "DW": [-150], "L": [100]}, "19% too little.*opposite signs"),
        ("asce7-lrfd", {"D": [200], "DW": [-150], "L": [100]}, "outside its scope. D and DW have opposite signs"),
    ],
)
def test_a_format_outside_its_scope_warns_with_the_size(code, loads, words):
    """1337.5 of 1500; 20 of 30; and 217.5 of 270."""
    assert any(re.search(words, warning) for warning in analyse(code, loads).warnings)


def test_uplift_that_only_equilibrium_would_design_for_is_refused_with_the_way_out():
    with pytest.raises(calibrate.InputError, match="en1990-equ"):
        analyse("en1990-6.10", {"D": [-100], "L": [64]})


@pytest.mark.parametrize("code", FORMATS)
def test_ordinary_loads_give_no_warning(code):
    assert analyse(code, {role: [1, 2] for role in FORMATS[code][0]}).warnings == ()
