import can
import numpy as np

from sniffer.capture.files import open_file
from sniffer.capture.frames import ERROR, EXTENDED, FD, REMOTE, Frames
from sniffer.capture.source import ReadNotes


class Read:
    def __init__(self, path, timezone="UTC"):
        capture = open_file(path, timezone)
        self.format, self.notes = capture.format, ReadNotes()
        self.frames = frames = Frames.concat(list(capture.read(self.notes)))
        payloads = frames.payloads()
        self.ids, self.flags = frames.can_id.tolist(), frames.flags.tolist()
        self.data = [payloads[row].hex().upper() for row in range(len(frames))]
        self.channels = [frames.channel_names[index] for index in frames.channel]
        self.time_us = frames.time_us.tolist()
        self.flaws = {str(flaw): (found.count, found.first_place) for flaw, found in self.notes.flaws.items()}
        assert frames.number.tolist() == list(range(1, len(frames) + 1))

    @property
    def content(self):
        return self.ids, self.flags, self.data, self.channels, self.time_us


def assert_like_python_can(path):
    ours, theirs = Read(path), list(can.LogReader(path))
    assert len(ours.ids) == len(theirs)
    for row, message in enumerate(theirs):
        flags = ours.flags[row]
        assert bool(flags & ERROR) == message.is_error_frame
        if not message.is_error_frame:
            kinds = [bool(flags & flag) for flag in (EXTENDED, REMOTE, FD)]
            assert kinds == [message.is_extended_id, message.is_remote_frame, message.is_fd]
            assert (ours.ids[row], ours.data[row]) == (message.arbitration_id, message.data.hex().upper())
    elapsed_us = [(message.timestamp - theirs[0].timestamp) * 1e6 for message in theirs]
    np.testing.assert_allclose(ours.frames.time_us - ours.time_us[0], elapsed_us, atol=2)


def write_with_python_can(path, messages):
    with can.Logger(path) as writer:
        for message in messages:
            writer(message)
    return path
