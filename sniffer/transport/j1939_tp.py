"""The frames of the J1939-21 transport: TP.CM manages a connection, and TP.DT carries its packets."""

from sniffer import j1939
from sniffer.arrays import Mask
from sniffer.capture.frames import Frames

PF_TP_CM, PF_TP_DT = 0xEC, 0xEB
RTS, CTS, END_ACK, BAM, ABORT = 0x10, 0x11, 0x13, 0x20, 0xFF
PACKET_BYTES = 7
MAX_SIZE = 255 * PACKET_BYTES
ANY_PGN = 0xFFFFFF
RESPONSE_US = 200_000
"""Tr: a node answers, or sends its next packet, within this time."""
EXPIRY_US = 1_250_000
"""T2 and T3: no node waits longer."""

TIMEOUT_REASON, NO_REASON = 3, 255
ABORT_REASONS = {
    1: "already in a connection",
    2: "resources needed elsewhere",
    TIMEOUT_REASON: "timeout",
    4: "CTS while data was being sent",
    5: "too many retransmissions",
    6: "unexpected data packet",
    7: "bad packet number",
    8: "duplicate packet number",
    9: "message too large",
    250: "other reason",
    NO_REASON: "no reason given",
}


def is_transport(frames: Frames) -> Mask:
    """Marks the TP.CM and TP.DT frames."""
    page_and_format = frames.page_and_format
    matches: Mask = frames.is_j1939 & ((page_and_format == PF_TP_CM) | (page_and_format == PF_TP_DT))
    return matches


def is_packet(frames: Frames) -> Mask:
    """Marks the TP.DT frames."""
    matches: Mask = frames.is_j1939 & (frames.page_and_format == PF_TP_DT)
    return matches


def packets_for(size: j1939.Id) -> j1939.Id:
    count: j1939.Id = (size + PACKET_BYTES - 1) // PACKET_BYTES
    return count


def group_number(stated: j1939.Id) -> j1939.Id:
    """Returns the PGN that a TP.CM names. Below PDU2 the low byte is an address, and is cleared."""
    has_address = (stated >> 8) & 0xFF < j1939.FIRST_PDU2_FORMAT
    return stated - (stated & 0xFF) * has_address
