"""Charges in the legacy protocols, from literal bytes worked out from their tables."""

import numpy as np

from sniffer.analysis.options import load_options
from tests.logs import Log

SZDB, DRAFT, QCT = "szdb29.8", "gbt27930-2010-draft", "qct842"
# These ids are made up for the tests: the real ones are not known.
BOUND = {
    "CRM": 0x18A1F4E5,
    "BMSID": 0x18A2E5F4,
    "LIMITS": 0x18FFA3E5,
    "DEMAND": 0x18A4E5F4,
    "OUTPUT": 0x18A5F4E5,
    "CSTOP": 0x14A6F4E5,
    "BSTATS": 0x18A7E5F4,
    "CERROR": 0x10FFA8E5,
}
BINDINGS = [f"{code}={can_id:08X}" + ":mode-last" * (code == "DEMAND") for code, can_id in BOUND.items()]
ALL_BOUND = load_options(bind=BINDINGS)

# Id, bytes, period and start. A row without a period is sent once; one with it, until the stop.
ROWS = {
    SZDB: {
        "CRM0": (0x1801F4E5, "02 00 00 01 00 00 00 00", None, 0),
        "BRM": (0x1802E5F4, "42 41 54 54 45 52 59 31 18 05 10 20 2C 01 00 0B", None, 0.02),
        "CRM1": (0x1801F4E5, "02 00 01 01 00 00 00 00", None, 0.05),
        "BVM": (0x1803E5F4, "56 31 2E 30 00 00 00 00", None, 0.07),
        "BCP": (0x1806E5F4, "6D 01 18 79 64 42 0E 5F", None, 0.1),
        "BP1": (0x1807E5F4, "D2 04 63 10 3C 00 C8 00", None, 0.11),
        "BP2": (0x1808E5F4, "18 79 E4 0C 05 03 18 00", None, 0.12),
        "CTS": (0x1809F4E5, "30 15 09 01 06 10 20", None, 0.2),
        "CML": (0x180AF4E5, "88 13 30 75 18 79", None, 0.21),
        "BRO": (0x140BE5F4, "01", None, 0.3),
        "CRO": (0x140CF4E5, "01", None, 0.4),
        "BCL": (0x1410E5F4, "42 0E 18 79 93 7B 02", 1, 0.5013),
        "BCS": (0x1411E5F4, "E4 0C 1D 79 46 2D 42", 0.25, 0.5127),
        "BS1": (0x1412E5F4, "4F 21 11 46 23 00", 0.1, 0.5231),
        "BS2": (0x1413E5F4, "48 49", 0.1, 0.5349),
        "CCS": (0x1414F4E5, "E4 0C 18 79 05 00", 0.25, 0.5451),
        "BST": (0x1419E5F4, "01 00 00", None, -0.01),
        "CST": (0x141AF4E5, "00 00 00", None, -0.03),
        "BSD": (0x181CE5F4, "2D 2E 41 46", None, -0.1),
        "CSD": (0x181DF4E5, "05 00 B6 7B 01 00", None, -0.15),
    },
    DRAFT: {
        "CRM0": (0x1801F4E5, "07 01 00 00 FF FF FF FF", None, 0),
        "BRM": (
            0x1802E5F4,
            "00 01 00 03 D0 07 80 0C 54 45 53 54 01 00 00 00 19 06 01 2C 01 00 01 FF" + b"TESTCAR1".hex(),
            None,
            0.02,
        ),
        "CRM1": (0x1801F4E5, "07 01 00 01 FF FF FF FF", None, 0.05),
        "BCP": (0x1806E5F4, "6D 01 58 1B 64 42 0E 5F 3C 00 E4 0C", None, 0.1),
        "CTS": (0x1807F4E5, "30 15 09 01 06 10 20", None, 0.2),
        "CML": (0x1808F4E5, "88 13 D0 07 70 17 00 00", None, 0.21),
        "BRO": (0x1409E5F4, "04", None, 0.3),
        "CRO": (0x140AF4E5, "04", None, 0.4),
        "BCL": (0x1810E5F4, "42 0E 58 1B 02", 0.02, 0.5013),
        "BCS": (0x1811E5F4, "E4 0C 5D 1B 4B 50 2D 42", 0.25, 0.5127),
        "BSM": (0x1812E5F4, "4F 21 11 46 23 00 02", 0.25, 0.5231),
        "CCS": (0x1814F4E5, "E4 0C 58 1B 05 00", 0.02, 0.5351),
        "BST": (0x1419E5F4, "01 00 00", None, -0.01),
        "CST": (0x141AF4E5, "00 00 00", None, -0.03),
        "BSD": (0x181CE5F4, "2E 0C 0D 42 0E 4B 55 FF", None, -0.1),
        "CSD": (0x181DF4E5, "00 00 01 00 07", None, -0.15),
    },
    QCT: {
        "CRM0": (BOUND["CRM"], "07 01 00 FF FF FF FF FF", None, 0),
        "BMSID": (BOUND["BMSID"], "01 02 03 04", None, 0.02),
        "CRM1": (BOUND["CRM"], "07 01 01 FF FF FF FF FF", None, 0.05),
        "BIM": (0x18E5E5F4, "19 06 01 03 39 30 00 00", None, 0.1),
        "LIMITS": (BOUND["LIMITS"], "D0 07 88 13 70 17 00 00", None, 0.2),
        "BCRM": (0x18E7E5F4, "0F", None, 0.3),
        "BCSM": (0x183DE5F4, "E4 0C 58 1B 4B 50 2D 42", 0.25, 0.5013),
        "DEMAND": (BOUND["DEMAND"], "42 0E 58 1B 02", 0.05, 0.5127),
        "OUTPUT": (BOUND["OUTPUT"], "E4 0C 58 1B 05 00", 0.05, 0.5231),
        "BACM": (0x14E8E5F4, "01 00 00 0F", None, -0.01),
        "CSTOP": (BOUND["CSTOP"], "00 00 00 0F", None, -0.03),
        "BSTATS": (BOUND["BSTATS"], "0C 0D", None, -0.1),
        "CCSM": (0x18FF04E5, "05 00 00 00 01 00 07 FF", None, -0.15),
    },
}


def send(log, time_s, can_id, data):
    """Above 8 bytes, by the transport."""
    content = bytes.fromhex(data)
    if len(content) <= 8:
        return log.frame(time_s, can_id, data)
    count, pgn = -(-len(content) // 7), f"00{can_id >> 16 & 0xFF:02X}00"
    size = f"{len(content).to_bytes(2, 'little').hex()}{count:02X}FF{pgn}"
    log.frame(time_s, 0x1CECE5F4, f"10{size}").frame(time_s + 0.0011, 0x1CECF4E5, f"11{count:02X}01FFFF{pgn}")
    for n in range(count):
        packet = content[7 * n : 7 * n + 7].ljust(7, b"\xff")
        log.frame(time_s + 0.0021 * (n + 1), 0x1CEBE5F4, f"{n + 1:02X}{packet.hex()}")
    return log.frame(time_s + 0.0021 * count + 0.0011, 0x1CECF4E5, f"13{size}")


def charge(protocol, seconds=8, start_s=0, **data):
    """A negative start counts from the stop. `data` replaces the bytes of a row; None leaves it out."""
    log = Log()
    for name, (can_id, usual, period_s, at_s) in ROWS[protocol].items():
        times = np.arange(at_s, seconds, period_s) if period_s else [at_s if at_s >= 0 else seconds - at_s]
        for time_s in times if data.get(name, usual) is not None else ():
            send(log, start_s + float(time_s), can_id, data.get(name, usual))
    return log


def ceasing(log, protocol, name, from_s):
    return log.without(lambda time_s, can_id, _: can_id == ROWS[protocol][name][0] and time_s > from_s)
