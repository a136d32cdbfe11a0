"""A capture without its VINs and serial numbers. Their bits become ones."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sniffer.analysis.analyzer import Analyzer
from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.options import AnalysisOptions
from sniffer.analysis.sessions.routing import NO_ROUTE
from sniffer.arrays import Array, groups, is_among
from sniffer.capture.frames import CLASSIC_BYTES, ERROR, LOW_BYTES, REMOTE, Frames
from sniffer.capture.source import Capture, ReadNotes
from sniffer.transport import j1939_tp
from sniffer.transport.transfers import Remark

MARK = " (redacted)"
_IDENTIFYING = {"vin", "pack_serial", "charger_number", "vehicle_number"}
_WORD, _PACKET_BITS = (1 << 64) - 1, 8 * j1939_tp.PACKET_BYTES
_PACKET = (1 << _PACKET_BITS) - 1
_SHORTEST_VIN = 6
_LIKE_A_VIN = re.compile(
    r"(?<![a-z0-9])(?=[0-9]*[a-z])(?=[a-z]*[0-9])[a-z0-9]{17}(?![a-z0-9])", re.IGNORECASE
)


def _secret_bits(traffic: Traffic, route: int) -> int:
    """The bits of a payload to hide.

    A payload of unknown layout may hold anything, so all of it is hidden.
    """
    if route != NO_ROUTE:
        message, side = traffic.family.routes[route]
        if message.signals:
            signals = (signal for own in traffic.readings(side, message.code) for signal in own.signals)
            spans = {(s.start, s.bits) for s in signals if s.key in _IDENTIFYING}
            bits = 0
            for start, width in spans:
                bits |= ((1 << width) - 1) << start
            return bits
    # A first byte that only names the message is no secret.
    return -1 << 8 * bool(traffic.transport.has_pgi)


def _sure_routes(traffic: Traffic, rows: Array) -> Array:
    """The routes of one link's transfers, as far as they can be trusted.

    The packets of a broken transfer may be misnumbered, or lie in those after it.
    """
    transfers, routes = traffic.raw.transfers, traffic.transfer_routes[rows]
    is_whole, places = transfers.is_whole[rows] == 1, np.arange(len(rows))
    has_secret = is_among(routes, {route for route, _ in groups(routes) if _secret_bits(traffic, route)})
    latest_broken = np.maximum.accumulate(np.where(has_secret & ~is_whole, places, -1))
    whole_before = np.maximum.accumulate(np.append(-1, np.where(is_whole, places, -1)))[:-1]
    is_confirmed = transfers.has(Remark.ACKNOWLEDGED)[rows] & ~transfers.has(Remark.ACK_DIFFERS)[rows]
    is_itself = is_whole & (is_confirmed | (routes == routes[latest_broken]))
    return np.where((latest_broken > whole_before) & ~is_itself, NO_ROUTE, routes)


def _packet_routes(traffic: Traffic, rows: Array) -> Array:
    """For each data packet, the route of the transfer that it lies in."""
    frames, transfers = traffic.raw.frames.take(rows), traffic.raw.transfers
    routes = np.full(len(rows), NO_ROUTE)
    # An orphan or a malformed frame may lie inside another transfer, but has no size.
    real = np.flatnonzero(transfers.size > 0)
    real = real[np.argsort(transfers.first_frame[real])]
    for link, members in groups((transfers.destination << 8 | transfers.source)[real]):
        own, packets = real[members], np.flatnonzero(frames.can_id & 0xFFFF == link)
        places = transfers.first_frame[own].searchsorted(frames.number[packets], "right") - 1
        is_inside = (places >= 0) & (frames.number[packets] <= transfers.last_frame[own[places]])
        is_inside &= (frames.data[packets] & 0xFF).astype(int) <= -(-transfers.size[own[places]] // 7)
        routes[packets[is_inside]] = _sure_routes(traffic, own)[places[is_inside]]
    return routes


def _masks(traffic: Traffic) -> Array:
    """For each frame, the bits to set."""
    frames = traffic.raw.frames
    masks = np.zeros(len(frames), np.uint64)
    for route, rows in groups(traffic.frame_routes):
        masks[rows] = _secret_bits(traffic, route) & _WORD
    masks[traffic.is_transport | (traffic.vendor_frame_routes != NO_ROUTE)] = 0
    masks[frames.flags & (ERROR | REMOTE) != 0] = 0
    numbers = (frames.data & 0xFF).astype(np.int64)
    packets = np.flatnonzero(traffic.transport.is_packet(frames))
    for route, rows in groups(_packet_routes(traffic, packets)):
        if bits := _secret_bits(traffic, route):
            of_packet = [_PACKET, *(bits >> _PACKET_BITS * place & _PACKET for place in range(255))]
            masks[packets[rows]] = np.array(of_packet, np.uint64)[numbers[packets[rows]]] << np.uint64(8)
    return masks & LOW_BYTES[np.minimum(frames.length, CLASSIC_BYTES)]


def _vins(traffic: Traffic) -> set[str]:
    named = (found.decoded for found in traffic.messages if "vin" in found.decoded.layout.fields)
    return {vin for decoded in named for vin in decoded.texts("vin") if vin and len(vin) >= _SHORTEST_VIN}


def redacted(capture: Capture, options: AnalysisOptions) -> Capture:
    """Returns the capture with its VINs and serial numbers hidden. It is read through once to find them."""
    found_numbers, found_masks, vins = [np.zeros(1, np.int64)], [np.zeros(1, np.uint64)], set()
    for progress in Analyzer(capture, options, judges=False).read():
        for traffic in progress.traffic:
            own = _masks(traffic)
            found_numbers.append(traffic.raw.frames.number[own != 0])
            found_masks.append(own[own != 0])
            vins |= _vins(traffic)
    order = np.argsort(np.concatenate(found_numbers))
    numbers, masks = np.concatenate(found_numbers)[order], np.concatenate(found_masks)[order]

    def read(notes: ReadNotes) -> Iterator[Frames]:
        for frames in capture.read(notes):
            places = numbers.searchsorted(frames.number, "right") - 1
            data = frames.data | masks[places] * (numbers[places] == frames.number)
            yield replace(
                frames, data=data, tails={n: b"\xff" * len(tail) for n, tail in frames.tails.items()}
            )

    # Logs are often named after their vehicle.
    source = capture.source.removesuffix(MARK)
    for vin in vins:
        source = re.sub(re.escape(vin), "VIN", source, flags=re.IGNORECASE)
    return replace(capture, source=_LIKE_A_VIN.sub("VIN", source) + MARK, read=read)
