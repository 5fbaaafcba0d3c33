"""The installed objectives. The driver's tests hold their least values against SciPy's optimisers."""

import pytest

from calibrate.testing import check_objective

NAMES = [
    "squared-beta",
    "squared-design",
    "squared-pf",
    "asymmetric",
    "least-material",
    "factor-distance",
    "largest-factor",
]


@pytest.mark.parametrize("name", NAMES)
def test_each_keeps_the_contract(name):
    check_objective(name)


def test_they_are_listed_without_their_private_fields(cli):
    listed = {entry["name"]: entry["options"] for entry in cli("list", "objectives", "--json").json["objectives"]}
    assert [listed[name] for name in NAMES] == [[]] * len(NAMES)
