"""Numbers the frames of several sources as one capture."""

from dataclasses import replace

import numpy as np

from sniffer.capture.frames import Frames


class Numbering:
    """Gives batches their frame numbers in the order of their arrival, and matches channels by name."""

    def __init__(self) -> None:
        self.count = 0
        self._channels: dict[str, int] = {}

    def of(self, frames: Frames) -> Frames:
        indices = [self._channels.setdefault(name, len(self._channels)) for name in frames.channel_names]
        frames = replace(frames, channel=np.array(indices, np.int32)[frames.channel])
        self.count += len(frames)
        return frames.numbered_from(self.count - len(frames) + 1, list(self._channels))
