"""Finds the bits of each frame that are known to identify nobody."""

import re

import numpy as np

from sniffer.analysis.model.traffic import Traffic
from sniffer.analysis.sessions.routing import NO_ROUTE
from sniffer.arrays import Array, groups, is_among
from sniffer.capture.frames import CLASSIC_BYTES, LOW_BYTES, Frames
from sniffer.transport import j1939_tp
from sniffer.transport.transfers import Remark

_IDENTIFYING = {"vin", "pack_serial", "charger_number", "vehicle_number"}
_WORD, _PACKET_BITS = (1 << 64) - 1, 8 * j1939_tp.PACKET_BYTES
_PACKET, _FIRST_BYTE = (1 << _PACKET_BITS) - 1, 0xFF
_IS_TEXT = np.array([chr(code).isalnum() and code < 0x80 for code in range(256)])
# No sound frame has so many letters and digits in a row, and no sound long message as many as a VIN.
_TEXT_BYTES, _TEXT_BYTES_IF_MIXED, _VIN_LENGTH, _CHANCE_BYTES = 6, 3, 17, 1
_LONG_TEXT = re.compile(rb"[A-Za-z0-9]{%d,}" % _VIN_LENGTH)
_CONTROLS = (j1939_tp.RTS, j1939_tp.CTS, j1939_tp.END_ACK, j1939_tp.BAM, j1939_tp.ABORT)


def _of_route(traffic: Traffic, route: int) -> int:
    """The safe bits of a payload: the bytes that its signals lie in, less the signals that identify."""
    # A first byte that only names the message is no secret.
    bits, hidden = _FIRST_BYTE * bool(traffic.transport.has_pgi), 0
    if route == NO_ROUTE:
        return bits
    message, side = traffic.family.routes[route]
    for reading in traffic.readings(side, message.code):
        for signal in reading.signals:
            first, end = signal.start // 8, -(-(signal.start + signal.bits) // 8)
            bits |= -1 << 8 * first if signal.repeat else (1 << 8 * end) - (1 << 8 * first)
            hidden |= ((1 << signal.bits) - 1 << signal.start) * (signal.key in _IDENTIFYING)
    return bits & ~hidden


def _may_identify(traffic: Traffic, route: int) -> bool:
    signals = traffic.family.routes[route][0].signals if route != NO_ROUTE else ()
    return not signals or any(signal.key in _IDENTIFYING for signal in signals)


def _sure_routes(traffic: Traffic, rows: Array) -> Array:
    """The routes of one link's transfers, as far as they can be trusted.

    The packets of a broken transfer may be misnumbered, or lie in those after it.
    """
    transfers, routes = traffic.raw.transfers, traffic.transfer_routes[rows]
    is_whole, places = transfers.is_whole[rows] == 1, np.arange(len(rows))
    has_secret = is_among(routes, {route for route, _ in groups(routes) if _may_identify(traffic, route)})
    latest_broken = np.maximum.accumulate(np.where(has_secret & ~is_whole, places, -1))
    whole_before = np.maximum.accumulate(np.append(-1, np.where(is_whole, places, -1)))[:-1]
    is_confirmed = transfers.has(Remark.ACKNOWLEDGED)[rows] & ~transfers.has(Remark.ACK_DIFFERS)[rows]
    is_itself = is_whole & (is_confirmed | (routes == routes[latest_broken]))
    return np.where((latest_broken > whole_before) & ~is_itself, NO_ROUTE, routes)


def _transfers_of(traffic: Traffic, rows: Array) -> tuple[Array, Array]:
    """For each data packet, the route and the row of the transfer that it lies in."""
    frames, transfers = traffic.raw.frames.take(rows), traffic.raw.transfers
    routes, owners = np.full(len(rows), NO_ROUTE), np.zeros(len(rows), np.int64)
    # An orphan or a malformed frame may lie inside another transfer, but has no size.
    real = np.flatnonzero(transfers.size > 0)
    real = real[np.argsort(transfers.first_frame[real])]
    for link, members in groups((transfers.destination << 8 | transfers.source)[real]):
        own, packets = real[members], np.flatnonzero(frames.can_id & 0xFFFF == link)
        places = transfers.first_frame[own].searchsorted(frames.number[packets], "right") - 1
        is_inside = (places >= 0) & (frames.number[packets] <= transfers.last_frame[own[places]])
        is_inside &= (frames.data[packets] & 0xFF).astype(int) <= -(-transfers.size[own[places]] // 7)
        routes[packets[is_inside]] = _sure_routes(traffic, own)[places[is_inside]]
        owners[packets[is_inside]] = own[places[is_inside]]
    return routes, owners


def _is_like_a_vin(text: bytes) -> bool:
    """Lists of temperatures are all letters, and in lists of cell voltages every second byte is the same."""
    return not text.isalpha() and not text.isdigit() and min(len(set(text[start::2])) for start in (0, 1)) > 1


def _stray_text(traffic: Traffic, row: int, safe: int) -> int:
    """The bits of a long message that spell something like a VIN, in signals that should hold numbers."""
    runs = (run for run in _LONG_TEXT.finditer(traffic.raw.transfers.payload[row]) if _is_like_a_vin(run[0]))
    spans = ((1 << 8 * run.end()) - (1 << 8 * run.start()) for run in runs)
    # A VIN in its own field may have a letter beside it by chance.
    return sum(span for span in spans if (span & safe).bit_count() > 8 * _CHANCE_BYTES)


def _of_packets(traffic: Traffic, packets: Array) -> Array:
    transfers, numbers = traffic.raw.transfers, (traffic.raw.frames.data[packets] & 0xFF).astype(np.int64)
    masks, (routes, owners) = np.zeros(len(packets), np.uint64), _transfers_of(traffic, packets)

    def keep(rows: Array, bits: int) -> None:
        of_packet = [0, *(bits >> _PACKET_BITS * place & _PACKET for place in range(255))]
        masks[rows] = np.array(of_packet, np.uint64)[numbers[rows]]

    for route, rows in groups(routes):
        keep(rows, bits := _of_route(traffic, route))
        if route == NO_ROUTE:
            continue
        is_long = (transfers.size[owners[rows]] >= _VIN_LENGTH) & (transfers.is_whole[owners[rows]] == 1)
        for owner, own in groups(owners[rows[is_long]]):
            if stray := _stray_text(traffic, owner, bits):
                keep(rows[is_long][own], bits & ~stray)
        # What fills the last packet is no part of the message.
        used = np.clip(
            transfers.size[owners[rows]] - j1939_tp.PACKET_BYTES * (numbers[rows] - 1),
            0,
            j1939_tp.PACKET_BYTES,
        )
        masks[rows] &= LOW_BYTES[used]
        # These may hold packets of another transfer, in which no whole VIN shows.
        is_mixed = ((transfers.is_whole == 0) | transfers.has(Remark.CORRECTED))[owners[rows]]
        text = _text_bits(traffic.raw.frames.take(packets[rows[is_mixed]]), _TEXT_BYTES_IF_MIXED)
        masks[rows[is_mixed]] &= ~text >> np.uint64(8)
    return masks << np.uint64(8) | np.uint64(_FIRST_BYTE)


def _text_bits(frames: Frames, least: int) -> Array:
    """For each frame, the bits that are at least so many letters and digits in a row."""
    is_text, bits = _IS_TEXT[frames.byte_rows], np.zeros(len(frames), np.uint64)
    for start in range(CLASSIC_BYTES - least + 1):
        bits[is_text[:, start : start + least].all(axis=1)] |= LOW_BYTES[least] << np.uint64(8 * start)
    return bits


def safe_bits(traffic: Traffic) -> Array:
    """For each frame, the bits that may stay."""
    frames = traffic.raw.frames
    masks = np.zeros(len(frames), np.uint64)
    for route, rows in groups(traffic.frame_routes):
        masks[rows] = _of_route(traffic, route) & _WORD
    is_packet = traffic.transport.is_packet(frames)
    is_malformed = (frames.page_and_format == j1939_tp.PF_TP_CM) & ~is_among(frames.data & 0xFF, _CONTROLS)
    masks[(traffic.is_transport & ~is_malformed) | (traffic.vendor_frame_routes != NO_ROUTE)] = _WORD
    masks &= ~_text_bits(frames, _TEXT_BYTES)
    masks[is_packet] = _of_packets(traffic, np.flatnonzero(is_packet))
    return masks
