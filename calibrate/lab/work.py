"""All that must not be lost: the steps of a study's history, and the fits and comparisons made on them."""

from pathlib import Path
from typing import Any
from uuid import uuid4

from attrs import Factory, define, field, frozen

import calibrate
from calibrate.lab.draft import Draft


@frozen
class Request:
    """A fit; or a comparison with the formats `others`, each at its best if any factors are `free`."""

    others: tuple[str, ...] | None = None
    free: tuple[str, ...] = ()

    def on(self, draft: Draft) -> calibrate.Result | calibrate.Comparison:
        return draft.fit() if self.others is None else draft.compare(self.others, self.free)


@define(eq=False)
class Work:
    history: list[Draft]

    source: Path | None = None
    """The study's own file, if the lab can read it again."""

    place: int = 0
    """Of the present draft. Those after it can be redone."""

    answers: dict[tuple[Draft, Request], Any] = Factory(dict)
    """A result, or the message that there is none."""

    recalled: set[tuple[Draft, Request]] = Factory(set)
    """The answers that were read back. They have their numbers, but not all that a report needs."""

    revision: int = 0
    """It counts the changes that are worth keeping."""

    name: str = field(factory=lambda: uuid4().hex, init=False)

    @property
    def draft(self) -> Draft:
        return self.history[self.place]

    def add(self, draft: Draft, *, replace: bool = False) -> None:
        self.history = [*self.history[: self.place + (not replace)], draft]
        self.place = len(self.history) - 1
        self.revision += 1

    def step(self, steps: int) -> None:
        self.place = min(max(self.place + steps, 0), len(self.history) - 1)
        self.revision += 1

    def answered(self, draft: Draft, request: Request, answer: Any) -> None:
        self.answers = self.answers | {(draft, request): answer}  # The shelf reads them on another thread.
        self.recalled.discard((draft, request))
        self.revision += 1
