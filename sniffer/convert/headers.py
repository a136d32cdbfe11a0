"""The headers of a workbook in Chinese."""

from sniffer.analysis.analyzer import Analyzer
from sniffer.protocols import families
from sniffer.trace.schemas import signals_table_name

_COLUMNS = {
    "session": "充电序号", "frame": "帧号", "timestamp": "时间", "time_s": "秒", "channel": "通道",
    "id": "ID", "length": "长度", "data": "数据", "is_extended": "扩展帧", "is_remote": "远程帧",
    "is_error": "错误帧", "is_fd": "CAN FD", "is_tx": "记录仪发送", "sender": "发送方", "message": "报文",
    "name": "名称", "text": "内容", "first_frame": "首帧", "last_frame": "末帧", "source": "来源",
    "destination": "目标地址", "pgn": "PGN", "size": "字节数", "payload": "数据", "fate": "传输结果",
    "remarks": "备注", "aborted_by": "放弃方地址", "abort_reason": "放弃原因", "protocol": "协议",
    "start_s": "开始（秒）", "end_s": "结束（秒）", "outcome": "结果", "stopped_by": "中止方",
    "blame": "责任方", "retries": "重新握手次数", "summary": "结论", "vin": "VIN", "soc_start": "起始 SOC",
    "soc_end": "结束 SOC", "energy_kwh": "电量（kWh）", "energy_source": "电量来源",
    "charger_protocol": "充电机协议", "bms_protocol": "车辆协议", "phases": "各阶段", "cause": "原因代号",
    "stop_reasons": "中止原因", "fault_level": "故障级别", "handling": "处理方式",
    "state_grid_code": "国网停机代码", "charging_s": "充电时长（秒）", "limited_s": "受限时长（秒）",
    "peak_kw": "峰值功率（kW）", "soc_gain": "SOC 增量", "evidence": "证据", "silenced": "已屏蔽的发现",
    "assumed": "假定的值", "current_coding": "电流编码", "current_offset_a": "电流偏移（A）",
    "doubtful": "存疑的值", "partial": "缺少的部分", "start_time": "开始时间", "end_time": "结束时间",
    "charger_time": "充电机时钟", "charger": "充电机编号", "maker": "电池厂商", "cause_text": "原因",
    "rule": "规则", "severity": "级别", "party": "责任方", "count": "次数", "frames": "帧", "clause": "条款",
    "expected": "应为", "measured": "实测", "caused_by": "起因", "format": "格式", "sha256": "SHA-256",
    "clock": "时钟", "timezone": "时区", "chosen_protocol": "指定的协议", "has_time": "有时间",
    "sessions": "充电次数", "skipped_lines": "跳过的行数", "flaws": "缺陷", "sniffer_version": "sniffer 版本",
    "first_timestamp": "首帧时间", "last_timestamp": "末帧时间", "voltage_demand": "需求电压",
    "current_demand": "需求电流", "output_voltage": "输出电压", "output_current": "输出电流",
    "measured_voltage": "车辆测量电压", "measured_current": "车辆测量电流", "soc": "SOC",
}  # fmt: skip


def chinese_headers(table: str, analyzer: Analyzer) -> dict[str, str]:
    """Returns the header of each column that a table may have. A signal has the standard's name."""
    known = [
        (family.name, m) for family in families(analyzer.options.bindings) for m in family.latest.messages
    ]
    known += [(dbc, layout.message) for dbc, layout in analyzer.vendor.messages]
    headers = dict(_COLUMNS)
    for message in (message for group, message in known if signals_table_name(group, message.code) == table):
        headers |= {signal.key: signal.chinese for signal in message.signals}
        headers |= {
            key: f"{signal.chinese}（含义）" for signal in message.signals if (key := signal.coding.label_key)
        }
        headers |= {message.record: message.chinese} if message.record else {}
    return headers
