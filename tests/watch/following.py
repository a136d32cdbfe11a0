"""Feeds a log to the monitor as a tap would."""

from itertools import pairwise

from sniffer.capture.frames import NO_FRAMES
from sniffer.tap.health import Batch
from sniffer.watch.monitor import Monitor
from sniffer.watch.view_model import ViewModel


def batches(log, cuts=None):
    frames = log.frames()
    cuts = range(0, len(frames), 40) if cuts is None else cuts
    edges = sorted({0, len(frames), *(cut for cut in cuts if cut < len(frames))})
    return [Batch(frames.take(slice(*pair)), 0) for pair in pairwise(edges)]


def silence(seconds):
    return Batch(NO_FRAMES, round(seconds * 1e6))


def monitor_of(log):
    """With a clock that stands still, every look at the rules is free."""
    return Monitor(log.capture(), timer=lambda: 0.0)


def model_of(updates):
    model = ViewModel()
    for update in updates:
        model.apply(update)
    return model
