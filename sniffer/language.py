"""The language of everything that people read. Keys, ids, errors and `--help` stay English."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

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


def say(english: str, chinese: str) -> str:
    return chinese if is_chinese() else english


@dataclass(frozen=True)
class Words:
    """For a table: the language is chosen when it is read."""

    english: str
    chinese: str

    def __str__(self) -> str:
        return say(self.english, self.chinese)
