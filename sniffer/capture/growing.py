"""Reads a text log while it is being written, with the readers of whole files.

A reader decides much on the start of a file: its format, its columns, the unit of its time. Of a growing
log it has seen too little of that. So the log is read again from its start, at first for every new line and
then whenever it has doubled, and the result is compared with the frames that were handed out.
"""

import threading
from dataclasses import replace
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from sniffer.arrays import Array
from sniffer.capture.files import GZIP_SIGNATURE, SAMPLE_BYTES, Format, format_of
from sniffer.capture.frames import NO_FRAMES, Frames
from sniffer.capture.source import Options, ReadNotes, UnreadableError
from sniffer.language import in_this_context, say

EAGER_BYTES, _MOST_HELD_BYTES = 1 << 16, 1 << 24


class _Pushed:
    """Lets a reader, which pulls its bytes, be given them instead.

    It runs on a thread, but only in `feed`.
    """

    def __init__(self, kind: Format, options: Options) -> None:
        self.notes = ReadNotes()
        self._input: SimpleQueue[bytes] = SimpleQueue()
        self._output: SimpleQueue[Frames | Exception | None] = SimpleQueue()
        self._has_ended = False
        self.error: UnreadableError | None = None
        threading.Thread(
            target=in_this_context(self._run), args=(kind, options), name="reader", daemon=True
        ).start()
        self._collect()

    def feed(self, content: bytes) -> list[Frames]:
        """Returns the frames that these bytes complete. No bytes end the file."""
        if self._has_ended:
            return []
        self._input.put(content)
        return self._collect()

    def _collect(self) -> list[Frames]:
        batches = []
        while isinstance(item := self._output.get(), Frames):
            batches.append(item)
        if isinstance(item, UnreadableError):
            self.error = item
        elif item:
            raise item
        return batches

    def _next_bytes(self, _count: int) -> bytes:
        self._output.put(None)
        return self._input.get()

    def _run(self, kind: Format, options: Options) -> None:
        failure = None
        try:
            for frames in kind.read(self._next_bytes, self.notes, options):
                self._output.put(frames)
        except Exception as error:
            failure = error
        self._has_ended = True
        self._output.put(failure)


def _channels(frames: Frames) -> Array:
    return np.take(frames.channel_names, frames.channel)


def _begins_with(whole: Frames, start: Frames) -> bool:
    own = whole.take(slice(len(start)))
    columns = ("time_us", "can_id", "flags", "length", "data")
    return not len(start) or (
        all(np.array_equal(getattr(own, name), getattr(start, name)) for name in columns)
        and np.array_equal(_channels(own), _channels(start))
    )


class Growth(NamedTuple):
    """The frames that some more bytes of a log have brought."""

    frames: Frames
    is_correction: bool = False
    """The earlier frames were misread, and these are all frames from the start of the log."""


class GrowingLog:
    """Takes the bytes of one log in pieces of any size, and hands out the frames of its whole lines."""

    def __init__(self, options: Options) -> None:
        self._options = replace(options, is_growing=True)
        self._reader: _Pushed | None = None
        self._text: bytearray | None = bytearray()
        """All bytes so far, until there are enough for any decision."""
        self._handed: list[Frames] = []
        self._read_again_at = 0
        self.format = ""

    @property
    def notes(self) -> ReadNotes:
        return self._reader.notes if self._reader else ReadNotes()

    def feed(self, content: bytes) -> Growth:
        """Raises `UnreadableError` once it is sure that this is no log that can be followed."""
        if self._text is None:
            return Growth(self._pass_on(content))
        self._text += content
        if len(self._text) < self._read_again_at or not (
            b"\n" in content or b"\r" in content or self._is_large
        ):
            self._handed.append(frames := self._pass_on(content))
            return Growth(frames)
        growth = self._read_again(is_last=False)
        self._read_again_at = 2 * len(self._text) if self._is_large else 0
        if len(self._text) > _MOST_HELD_BYTES:
            self._text, self._handed = None, []
        return growth

    def finish(self) -> Growth:
        """Ends the log. A last line without its end is then read as in any file."""
        return self._read_again(is_last=True) if self._text else Growth(self._pass_on(b"", is_last=True))

    @property
    def _is_large(self) -> bool:
        return self._text is None or len(self._text) > EAGER_BYTES

    def _pass_on(self, content: bytes, is_last: bool = False) -> Frames:
        if not self._reader or not (content or is_last):
            return NO_FRAMES
        frames = Frames.concat(self._reader.feed(content))
        if self._reader.error and self._is_large:
            raise self._reader.error
        return frames

    def _read_again(self, is_last: bool) -> Growth:
        text = bytes(self._text or b"")
        kind = format_of(text[:SAMPLE_BYTES])
        if not kind.is_text or text.startswith(GZIP_SIGNATURE):
            name = "gzip" if kind.is_text else kind.name
            raise UnreadableError(
                say(
                    f"only text can be followed, and this is {name}. Let the tool write ASC, CSV or other "
                    "text",
                    f"只能跟随文本文件，而这是 {name}。请让该工具保存为 ASC、CSV 或其他文本",
                )
            )
        if self._reader:
            self._reader.feed(b"")
        self.format, self._reader = kind.name, _Pushed(kind, replace(self._options, is_growing=not is_last))
        whole = Frames.concat([self._pass_on(text), self._pass_on(b"", is_last)])
        handed, self._handed = Frames.concat(self._handed), [whole]
        if _begins_with(whole, handed):
            return Growth(whole.take(slice(len(handed), None)))
        return Growth(whole, is_correction=True)
