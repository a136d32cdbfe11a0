"""Builds logs from literal bytes, with no help from the simulator or the protocol tables."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.message_list import list_messages
from sniffer.capture.frames import EXTENDED, Frames
from sniffer.capture.source import Capture
from sniffer.wording.records import CaptureRecord, line_record

IDS = {
    "CHM": 0x1826F456, "BHM": 0x182756F4, "CRM": 0x1801F456, "CTS": 0x1807F456, "CML": 0x1808F456,
    "BRO": 0x100956F4, "CRO": 0x100AF456, "BCL": 0x181056F4, "CCS": 0x1812F456, "BSM": 0x181356F4,
    "BST": 0x101956F4, "CST": 0x101AF456, "BSD": 0x181C56F4, "CSD": 0x181DF456, "BEM": 0x081E56F4,
    "CEM": 0x081FF456,
}  # fmt: skip
LONG = {
    "BRM": 0x02,
    "BCP": 0x06,
    "BCS": 0x11,
    "BMV": 0x15,
    "BMT": 0x16,
    "BSP": 0x17,
    "DM1": 0x20,
    "DM6": 0x25,
}
BMS_CONTROL, BMS_DATA, CHARGER_CONTROL = 0x1CEC56F4, 0x1CEB56F4, 0x1CECF456


class Log:
    """Rows of (seconds, id, data, flags, channel)."""

    def __init__(self, rows=()):
        self.rows = list(rows)

    @classmethod
    def parse(cls, text, step_s=0.0107):
        """One frame a line: id, then bytes. A line may start with `+seconds`, the time since the last."""
        log, now = cls(), 0.0
        for words in filter(None, map(str.split, text.splitlines())):
            now += float(words.pop(0)) if words[0].startswith("+") else step_s
            log.frame(now, int(words[0], 16), "".join(words[1:]))
        return log

    def frame(self, time_s, can_id, data, flags=EXTENDED, channel=0):
        self.rows.append((time_s, can_id, bytes.fromhex(data), flags, channel))
        return self

    def send(self, time_s, code, data, answered=True):
        if code in IDS:
            return self.frame(time_s, IDS[code], data)
        content = bytes.fromhex(data)
        count, pgn = -(-len(content) // 7), f"00{LONG[code]:02X}00"
        size = f"{len(content).to_bytes(2, 'little').hex()}{count:02X}FF{pgn}"
        self.frame(time_s, BMS_CONTROL, f"10{size}")
        if answered:
            self.frame(time_s + 0.00101, CHARGER_CONTROL, f"11{count:02X}01FFFF{pgn}")
            for n in range(count):
                packet = content[7 * n : 7 * n + 7].ljust(7, b"\xff")
                self.frame(time_s + 0.00203 * (n + 1), BMS_DATA, f"{n + 1:02X}{packet.hex()}")
            self.frame(time_s + 0.00203 * count + 0.00101, CHARGER_CONTROL, f"13{size}")
        return self

    def repeat(self, code, data, start_s, end_s, period_s, answered=True):
        for time_s in np.arange(start_s, max(end_s, start_s + 1e-6), period_s):
            self.send(float(time_s), code, data, answered)
        return self

    def without(self, is_dropped):
        return Log(row for row in self.rows if not is_dropped(*row[:3]))

    def until(self, end_s):
        return self.without(lambda time_s, *_: time_s >= end_s)

    def since(self, start_s):
        return self.without(lambda time_s, *_: time_s < start_s)

    def changed(self, code, data=None, can_id=None):
        return Log(
            (row[0], can_id or row[1], bytes.fromhex(data) if data else row[2], *row[3:])
            if row[1] == IDS[code]
            else row
            for row in self.rows
        )

    def retimed(self, stamp):
        """Other stamps for the same order."""
        return Log((stamp(row[0]), *row[1:]) for row in self.ordered())

    def on_channel(self, channel):
        return Log((*row[:4], channel) for row in self.rows)

    def __add__(self, other):
        return Log(self.rows + other.rows)

    def ordered(self):
        return sorted(self.rows, key=lambda row: row[0])

    def frames(self, in_order=True):
        rows = self.ordered() if in_order else self.rows
        frames = Frames.blank(len(rows))
        for row, (time_s, can_id, data, flags, channel) in enumerate(rows):
            frames.time_us[row], frames.can_id[row] = round(time_s * 1e6), can_id
            frames.data[row], frames.length[row] = int.from_bytes(data, "little"), len(data)
            frames.flags[row], frames.channel[row] = flags, channel
        return frames.numbered_from(1, ["1", "2"])

    def capture(self, cuts=(), protocol=None, in_order=True):
        frames = self.frames(in_order)
        edges = sorted({0, len(frames), *(cut for cut in cuts if cut < len(frames))})
        batches = [frames.take(slice(start, end)) for start, end in pairwise(edges)]
        return replace(
            Capture("test", "test", lambda notes: iter(batches), lambda: "0" * 64), protocol=protocol
        )

    def check(self, options=None, **reading):
        analyzer = Analyzer(self.capture(**reading), options)
        for _ in analyzer.read():
            pass
        return CaptureRecord(analyzer).as_json()

    def session(self, **reading):
        (session,) = self.check(**reading)["sessions"]
        for finding in session["findings"]:
            assert_gives_its_grounds(finding)
        return session

    def decode(self, options=None, **reading):
        analyzer = Analyzer(self.capture(**reading), options, judges=False)
        return [
            line_record(line, analyzer.stream.seconds(line.time_us))
            for line in list_messages(analyzer.read())
        ]

    def write(self, path, start_s=1_700_000_000):
        """As a candump log."""
        path.write_text(
            "".join(
                f"({start_s + row[0]:.6f}) can{row[4]} {row[1]:08X}#{row[2].hex()}\n"
                for row in self.ordered()
            )
        )
        return path


def assert_gives_its_grounds(finding):
    """Holds for every finding of every test. Only a timeout may lack a measurement, and a value a clause."""
    if not finding["rule"].startswith("capture."):
        assert finding["expected"] and finding["frames"], finding
        assert finding["clause"] or finding["rule"].startswith("value."), finding
        assert finding["measured"] or finding["rule"].startswith("timeout."), finding


def found(owner, prefix=""):
    """The findings of a session or a capture as (rule, severity, party)."""
    return [
        (finding["rule"], finding["severity"], finding["party"])
        for finding in owner["findings"]
        if finding["rule"].startswith(prefix)
    ]


def one(owner, rule):
    (finding,) = [finding for finding in owner["findings"] if finding["rule"] == rule]
    return finding


def verdict(session):
    return session["outcome"], session["stopped_by"], session["blame"]
