"""A faultless charge by table D.1 of the standard, in which any step can be made to wait."""

from tests.logs import IDS, Log

_BRM = "03 E803 A00F 54455354 01000000 260601 780000 01 FF" + b"LTESTVEHICLE00001".hex()
DATA = {
    "CHM": "01 01 00",
    "BHM": "A5 10",
    "CRM00": "00 01 00 00 00 31 32 33",
    "BRM": f"01 01 00 {_BRM} 10 0A 0B 07 DF FF FF FF",
    "CRMAA": "AA 01 00 00 00 31 32 33",
    "BCP": "72 01 DA 05 2A 02 A5 10 73 F4 01 C6 0E",
    "CML": "1C 25 7C 01 DC 05 A0 0F",
    "BRO00": "00",
    "BROAA": "AA",
    "CRO00": "00",
    "CROAA": "AA",
    "BCL": "A5 10 B8 0B 02",
    "BCS": "A0 0F B8 0B 4F 11 32 0A 00",
    "CCS": "A0 0F B8 0B 00 00 FD",
    "BSM": "42 4B 01 4A 1B 00 D0",
    "BST": "01 00 00 F0",
    "CST": "40 00 F0 F0",
    "BSD": "33 4D 01 4E 01 35 36",
    "CSD": "00 00 02 00 01 00 00 00",
}
CHARGER_FIRST = {"BST": "40 00 00 F0", "CST": "04 00 F0 F0"}
V1_0 = {
    "CRM00": "00 01 31 32 33 34 35 36",
    "CRMAA": "AA 01 31 32 33 34 35 36",
    "BRM": f"00 01 00 {_BRM}",
    "CML": "4C 1D 7C 01 DC 05",
    "CCS": "A0 0F B8 0B 00 00",
    "BST": "C1 00 F0 F0",
    "CST": "C0 00 F0 F0",
    "CSD": "00 00 02 00 01",
}
V1_0_CHARGER_FIRST = {"BST": "C0 00 F0 F0", "CST": "C4 00 F0 F0"}
PERIODS = {"BCP": 0.5, "BCL": 0.05, "CCS": 0.05, "BST": 0.01, "CST": 0.01}
_AT_ONCE = 0.02317


class Charge(Log):
    """`waits` gives the seconds from what starts a message to its first frame; `at` holds the results."""

    def __init__(self, year=2015, seconds=8, charger_stops=False, data=None, periods=None, **waits):
        super().__init__()
        self.data = DATA | (CHARGER_FIRST if charger_stops else {})
        self.data |= (V1_0 | (V1_0_CHARGER_FIRST if charger_stops else {})) if year == 2011 else {}
        self.data |= data or {}
        self.at = at = {"CHM": 0.0}

        def begin(name, after, not_before=0.0, usually=_AT_ONCE):
            at[name] = max(after + waits.get(name, usually), not_before + _AT_ONCE)

        begin("BHM", 0)
        begin("CRM00", 0, at["BHM"], usually=1.1 if year == 2015 else 0)
        for name, prompt in (
            ("BRM", "CRM00"),
            ("CRMAA", "BRM"),
            ("BCP", "CRMAA"),
            ("CML", "BCP"),
            ("BRO00", "CML"),
        ):
            begin(name, at[prompt])
        begin("BROAA", at["CML"], at["BRO00"])
        begin("CRO00", at["BROAA"])
        begin("CROAA", at["BROAA"], at["CRO00"])
        begin("BCS", at["CROAA"])
        begin("BCL", at["BCS" if year == 2011 and "BCL" in waits else "CROAA"], usually=0.0113)
        begin("CCS", max(at["BCL"], at["BCS"]))
        begin("BSM", at["CCS"])
        first, second = ("CST", "BST") if charger_stops else ("BST", "CST")
        stop = at[first] = at["CCS"] + seconds + 0.0137
        begin(second, stop)
        begin("BSD", at["CST"], at["BST"])
        begin("CSD", at["BST" if year == 2015 else "BSD"], at["BSD"])
        ends = {
            "CHM": "CRM00", "BHM": "CRM00", "CRM00": "BRM", "BRM": "CRMAA", "CRMAA": "BCP", "BCP": "CML",
            "CML": "BROAA", "BRO00": "BROAA", "BROAA": "CROAA", "CRO00": "CROAA", "BCL": first, "BCS": first,
            "CCS": first, "BSM": first, "CST": "BSD", "BST": "BSD" if charger_stops else "CST",
        }  # fmt: skip
        until = {name: at[other] for name, other in ends.items()}
        until["CROAA"] = max(at["BCL"], at["BCS"])
        until["CSD"] = at["CSD"] + 0.6
        until["BSD"] = until["CSD"] if year == 2015 else at["CSD"]
        for name, start in at.items():
            if year == 2015 or name not in ("CHM", "BHM"):
                self.repeat(
                    name[:3], self.data[name], start, until[name], (PERIODS | (periods or {})).get(name, 0.25)
                )

    def with_gap(self, name, gap_s, after_s=1.0):
        """The same charge, with one interval of a message stretched to `gap_s`."""
        start = self.at[name] + after_s
        period = PERIODS.get(name, 0.25)
        ids = (IDS[name[:3]],) if name[:3] in IDS else (0x1CEC56F4, 0x1CEB56F4, 0x1CECF456)
        is_own = self.data[name][:2].lower() if name[3:] else ""
        log = self.without(
            lambda time_s, can_id, data: (
                can_id in ids
                and data.hex().startswith(is_own)
                and start + period / 2 < time_s < start + gap_s + period / 2
            )
        )
        return log.send(start + gap_s, name[:3], self.data[name])

    def silenced(self, name, from_s):
        """One message is not sent from this time on."""
        return self.without(lambda time_s, can_id, _: can_id == IDS[name] and time_s > from_s)


def reporting(log, time_s, code, data, seconds=1.0):
    """The log up to this time, then only an error message."""
    return log.until(time_s).repeat(code, data, time_s, time_s + seconds, 0.25)
