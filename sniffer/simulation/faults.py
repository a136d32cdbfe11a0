"""The faults that can be simulated. Kept apart from their scenarios, so that `--help` need not load those."""

FAULTS = {
    "none": "the vehicle stops at its target SOC",
    "slow-ccs": "a good charge with CCS every 70 ms",
    "ccs-timeout": "the charger falls silent while charging",
    "bcl-timeout": "the vehicle falls silent while charging",
    "retry": "a BCL timeout, a new handshake, and a good end",
    "false-timeout": "the vehicle reports a CCS timeout while CCS flows",
    "no-cts": "the charger never answers the RTS of BRM",
    "charger-not-ready": "CRO stays 00 for 60 s",
    "battery-hot": "the vehicle raises an alarm, and the charger stops",
    "emergency-stop": "the charger's emergency stop is pressed",
}
