"""The language of everything that people read. Keys and ids stay English."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

LANGUAGES = ("en", "zh")
_current = ContextVar("language", default="en")


def current_language() -> str:
    return _current.get()


def is_chinese() -> bool:
    return _current.get() == "zh"


@contextmanager
def speaking(language: str) -> Iterator[None]:
    """A thread or a process that is started inside does not inherit it."""
    token = _current.set(language)
    try:
        yield
    finally:
        _current.reset(token)


def in_this_context(work: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Wraps what another thread is to do, so that it has this one's language and other context variables."""
    context = copy_context()

    def wrapped(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        # What that thread has set itself stays, such as Textual's note of its worker.
        merged = copy_context()
        for variable in set(context) - set(merged):
            merged.run(variable.set, context[variable])
        return merged.run(work, *arguments, **options)

    return wrapped


def say(english: str, chinese: str) -> str:
    """One of two texts, for a view that shows it at once. What is kept for later is `Words`."""
    return chinese if is_chinese() else english


@dataclass(frozen=True)
class Words:
    """A text in both languages. `str` gives it in the one that is spoken at that moment."""

    english: str
    chinese: str

    def __str__(self) -> str:
        return say(self.english, self.chinese)

    @classmethod
    def of(cls, make: Callable[[], str]) -> "Words":
        """Makes a text once in each language."""
        texts = []
        for language in LANGUAGES:
            with speaking(language):
                texts.append(make())
        return cls(*texts)

    def format(self, *parts: object) -> "Words":
        """Fills both texts as `str.format` does, each with its own language of a part that has two."""
        english, chinese = ([getattr(part, name, part) for part in parts] for name in ("english", "chinese"))
        return Words(self.english.format(*english), self.chinese.format(*chinese))

    def join(self, parts: Iterable[object]) -> "Words":
        """Joins parts with this text, as `str.join` does."""
        slots = ["{}"] * len(parts := list(parts))
        return Words(self.english.join(slots), self.chinese.join(slots)).format(*parts)


Text = str | Words
"""Something to show. A plain `str`, such as "250 ms", reads the same in both languages."""
