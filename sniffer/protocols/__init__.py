"""The standards as data: messages, signals, sequence and timers, each with its clause."""

from sniffer.protocols.gbt27930 import FAMILY as GBT27930

EDITIONS = {edition.name: edition for edition in GBT27930.editions}

__all__ = ["EDITIONS", "GBT27930"]
