"""`live --max-disk`: deletes the oldest frames of this recorder, and what was decoded from them."""

from contextlib import suppress
from pathlib import Path

from sniffer.capture.source import RemovalCause
from sniffer.trace.files import DamagedFileError, files_in, files_of, part_number
from sniffer.trace.reader import StoredCapture, stored_row
from sniffer.trace.removals import FrameChoice, remove_frames
from sniffer.trace.stored_frames import frame_span
from sniffer.trace.writer import remove

# Shares of the limit: what is left after deleting, and where it is measured again. The rest is for a charge
# that is being written.
_LOW_SHARE, _HIGH_SHARE = 0.8, 0.9
_BLOCK_BYTES = 4096


def recordings_of(folder: Path, source: str) -> list[StoredCapture]:
    """Returns the recordings that `live` has made of one source in this folder, oldest first."""
    rows = filter(None, (stored_row(folder, path.stem) for path in files_in(folder / "captures")))
    own = [stored for stored in rows if "recorder" in stored.notes and stored.row["source"] == source]
    return sorted(own, key=lambda stored: stored.notes["recorder"]["began_ns"])


def _size(path: Path) -> int:
    with suppress(FileNotFoundError):
        return -(-path.stat().st_size // _BLOCK_BYTES) * _BLOCK_BYTES
    return 0


def _up_to(last: int) -> FrameChoice:
    return lambda numbers, _: numbers <= last


class DiskLimit:
    """Keeps the files of one recorder within a size: this recording, and its earlier ones with a limit."""

    def __init__(self, folder: Path, source: str, capture: str, limit_bytes: int) -> None:
        self._folder, self._source, self._capture, self._limit = folder, source, capture, limit_bytes
        self._earlier: list[str] | None = None
        self._room = 0.0
        self.removed_frame = 0
        """Of this recording, all frames up to this one are gone."""
        self.is_exceeded = False
        """What may not be deleted is larger than the limit by itself."""

    def enforce(self, most_new_bytes: float, sealed_frame: int) -> None:
        """Measures the files if they may have grown enough since the last time, and deletes the oldest."""
        self._room -= most_new_bytes
        if self._room > 0:
            return
        if self._earlier is None:
            # One that is still unfinished belongs to another recorder, which is running.
            rows = recordings_of(self._folder, self._source)
            own = (row for row in rows if row.notes["recorder"]["max_disk_bytes"] and not row.is_recording)
            self._earlier = [row.name for row in own if row.name != self._capture]
        files = {name: files_of(self._folder, name) for name in (*self._earlier, self._capture)}
        excess = sum(_size(path) for paths in files.values() for path in paths) - _LOW_SHARE * self._limit
        for name, paths in files.items():
            excess = self._trim(name, paths, excess, sealed_frame if name == self._capture else float("inf"))
        self.is_exceeded = excess > (1 - _LOW_SHARE) * self._limit
        self._room = (_HIGH_SHARE - _LOW_SHARE) * self._limit - min(excess, 0)

    def _trim(self, name: str, paths: list[Path], excess: float, sealed_frame: float) -> float:
        """Deletes from the start of one recording, a charge at a time, and returns the excess left."""
        # Such a file is named for the first frame of its charge.
        decoded = [p for p in paths if p.parent.name == "transfers" or p.parents[1] != self._folder]
        for path in (path for path in paths if path.parent == self._folder / "frames"):
            while excess > 0 and (span := frame_span(path)) and span[1] <= sealed_frame:
                last = min(
                    [span[1], *(part_number(each) - 1 for each in decoded if part_number(each) > span[0])]
                )
                gone = [each for each in decoded if 0 < part_number(each) <= last]
                decoded = [each for each in decoded if part_number(each) > last]
                before = sum(map(_size, (path, *gone)))
                try:
                    remove_frames(path, name, _up_to(last), RemovalCause.MAX_DISK)
                except DamagedFileError:
                    break
                remove(gone)
                self.removed_frame = last if name == self._capture else self.removed_frame
                excess -= before - _size(path)
        return excess
