"""Doubts about the input, from wherever they arise to the warnings of the study or the run."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_heard: ContextVar[list[str]] = ContextVar("remarks")


def heard() -> list[str]:
    """The remarks so far. Outside `hearing`, none are kept."""
    return _heard.get([])


def remark(*texts: str) -> None:
    for text in texts:
        if text not in heard():
            heard().append(text)


@contextmanager
def hearing() -> Iterator[list[str]]:
    """The remarks of the block, each once."""
    token = _heard.set([])
    try:
        yield heard()
    finally:
        _heard.reset(token)
