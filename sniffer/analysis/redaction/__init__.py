"""A capture with only what is known to identify no vehicle or charger. All other bits become ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.redaction.names import safe_name, vins_of
from sniffer.analysis.redaction.safe_bits import safe_bits
from sniffer.capture.frames import CLASSIC_BYTES, LOW_BYTES, REMOTE, Frames
from sniffer.capture.source import Capture, ReadNotes
from sniffer.language import Words

MARK = " (redacted)"
_OF_THE_FILE = Words(
    "Reading the original left a doubt, whose text may name the vehicle and is left out.",
    "读取原始记录时存在疑问；其说明可能含有车辆信息，已略去。",
)


def _pass_on(original: ReadNotes, notes: ReadNotes) -> None:
    """Copies the reader's counts and places, but none of its words: they quote headers and names."""
    notes.clock, notes.flaws, notes.excerpt = original.clock, original.flaws, original.excerpt
    notes.is_time_of_day = original.is_time_of_day
    # A channel's name may be changed, so a gap is taken to concern them all.
    notes.gaps = [gap._replace(channel=None) for gap in original.gaps]
    notes.other_lines, notes.jitter_us, notes.progress = (
        original.other_lines,
        original.jitter_us,
        original.progress,
    )
    if notes.current_offset_a is None:
        notes.current_offset_a = original.current_offset_a
    if original.doubts:
        notes.doubt(_OF_THE_FILE)


def redacted(capture: Capture, options: AnalysisOptions) -> Capture:
    """Returns the capture without its VINs and serial numbers. It is first read to see what is safe."""
    kinds, kind_of, vins = {0: 0}, np.zeros(1, np.uint16), set[str]()
    for progress in Analyzer(capture, options, judges=False).read():
        for traffic in progress.traffic:
            numbers, doubles = traffic.raw.frames.number, traffic.raw.repairs.doubles
            if (size := max(numbers.max(initial=0), doubles.max(initial=0)) + 1) > len(kind_of):
                kind_of = np.append(kind_of, np.zeros(size, np.uint16))
            masks, rows = np.unique(safe_bits(traffic), return_inverse=True)
            kind_of[numbers] = np.array(
                [kinds.setdefault(mask, len(kinds)) for mask in masks.tolist()], np.uint16
            )[rows]
            kind_of[doubles] = kind_of[traffic.raw.repairs.originals]
            vins |= vins_of(traffic)
    safe = np.array(list(kinds), np.uint64)

    def read(notes: ReadNotes) -> Iterator[Frames]:
        for frames in capture.read(original := ReadNotes()):
            _pass_on(original, notes)
            # A frame that has come since the first reading is not known to be safe.
            kept = safe[kind_of.take(frames.number, mode="clip") * (frames.number < len(kind_of))]
            present = LOW_BYTES[np.minimum(frames.length, CLASSIC_BYTES) * (frames.flags & REMOTE == 0)]
            names = [safe_name(name, vins) for name in frames.channel_names]
            yield replace(
                frames,
                data=frames.data | ~kept & present,
                tails={number: b"\xff" * len(tail) for number, tail in frames.tails.items()},
                channel_names=tuple(
                    name + f" {place + 1}" * (name in names[:place]) for place, name in enumerate(names)
                ),
            )
        _pass_on(original, notes)

    return replace(capture, source=safe_name(capture.source.removesuffix(MARK), vins) + MARK, read=read)
