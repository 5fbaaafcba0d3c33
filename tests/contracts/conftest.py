"""Plugins that a test offers last only as long as that test."""

from types import SimpleNamespace

import pytest

from calibrate.plugin import hookimpl
from calibrate.registry import _begun, registry


@pytest.fixture(autouse=True)
def fresh_registry():
    yield
    _begun.cache_clear()


@pytest.fixture
def offer():
    """Offer a class under the name `mine` through the hook `calibrate_<hook>`."""

    def add(hook, cls):
        registry().add("test", lambda: SimpleNamespace(**{f"calibrate_{hook}": hookimpl(lambda: {"mine": cls})}))

    return add
