"""Lets several channels use one adapter whose library opens it only once."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

Handle = TypeVar("Handle")

LIBRARY_LOCK = threading.RLock()
"""Held during each call of a vendor's library. None of them says that it is safe with threads."""


@dataclass(eq=False)
class SharedDevice:
    """The adapter behind all channels of one command. It is open for as long as any of them is."""

    channels: tuple[str, ...] = ()
    _users: int = 0
    _handle: Any = None
    _stack: ExitStack = field(default_factory=ExitStack)

    @contextmanager
    def used(self, opening: AbstractContextManager[Handle]) -> Iterator[Handle]:
        """Enters `opening` for the first user only, and leaves it after the last."""
        with LIBRARY_LOCK:
            if not self._users:
                self._handle = self._stack.enter_context(opening)
            self._users += 1
        try:
            yield self._handle
        finally:
            with LIBRARY_LOCK:
                self._users -= 1
                if not self._users:
                    self._stack.close()
