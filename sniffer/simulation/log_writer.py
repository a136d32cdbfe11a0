"""Writes simulated frames to a log file with python-can's writers."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import can

from sniffer.arrays import SECOND_US
from sniffer.capture.frames import Frames
from sniffer.errors import WRITING, error_at, naming_os_errors

_WRITERS = {".asc": can.ASCWriter, ".blf": can.BLFWriter, ".log": can.CanutilsLogWriter}


def write_log(path: Path, batches: Iterable[Frames], start: datetime) -> int:
    """The frames' time counts from the wall clock `start`. Returns how many were written."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise error_at(
            path,
            f"the name must end in {', '.join(_WRITERS)}",
            f"文件名必须以 {', '.join(_WRITERS)} 之一结尾",
        )
    # python-can puts UTC in a BLF's header, where Vector's tools expect the wall clock.
    start_s = (start.replace(tzinfo=UTC) if suffix == ".blf" else start).timestamp()
    count = 0
    with naming_os_errors(path, WRITING):
        path.parent.mkdir(parents=True, exist_ok=True)
        with _WRITERS[suffix](path) as writer:
            for frames in batches:
                columns = (frames.time_us, frames.can_id, frames.data, frames.length)
                for time_us, can_id, data, length in zip(
                    *(column.tolist() for column in columns), strict=True
                ):
                    content = data.to_bytes(8, "little")[:length]
                    writer(can.Message(start_s + time_us / SECOND_US, can_id, data=content, channel=0))
                count += len(frames)
    return count
