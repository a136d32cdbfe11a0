"""The faults that can be simulated. Kept apart from their scenarios, so that `--help` need not load those."""

from sniffer.language import Words

FAULTS = {
    "none": Words("the vehicle stops at its target SOC", "车辆达到目标 SOC 后中止"),
    "slow-ccs": Words("a good charge with CCS every 70 ms", "正常充电，但 CCS 周期为 70 ms"),
    "ccs-timeout": Words("the charger falls silent while charging", "充电中充电机静默"),
    "bcl-timeout": Words("the vehicle falls silent while charging", "充电中车辆静默"),
    "retry": Words("a BCL timeout, a new handshake, and a good end", "BCL 超时，重新握手，正常结束"),
    "false-timeout": Words(
        "the vehicle reports a CCS timeout while CCS flows", "CCS 正常发送，车辆却报告 CCS 超时"
    ),
    "no-cts": Words("the charger never answers the RTS of BRM", "充电机始终不应答 BRM 的 RTS"),
    "charger-not-ready": Words("CRO stays 00 for 60 s", "CRO 保持 00 达 60 s"),
    "battery-hot": Words("the vehicle raises an alarm, and the charger stops", "车辆告警，充电机中止"),
    "emergency-stop": Words("the charger's emergency stop is pressed", "按下了充电机的急停"),
}
