"""Words and short phrases in the current language. The Chinese is that of GB/T 27930, where it has one."""

from collections.abc import Iterable

from sniffer.language import say
from sniffer.protocols.messages import Signal
from sniffer.protocols.v2.messages import MODULE_NAMES

# By the English, which is also the value in JSON.
_CHINESE = {
    "charger": "充电机", "bms": "车辆", "bus": "总线",
    "completed": "正常完成", "failed": "失败", "incomplete": "不完整",
    "error": "错误", "warning": "警告", "info": "提示",
    "pass": "通过", "fail": "不通过", "not_exercised": "未触发",
    "handshake": "握手启动", "recognition": "握手辨识", "configuration": "参数配置",
    "charging": "充电", "end": "充电结束",
    "no": "否", "yes": "是", "not_credible": "不可信",
    "normal": "正常", "too_high": "过高", "too_low": "过低",
    "not_ready": "未就绪", "ready": "就绪", "invalid": "无效",
    "not_recognized": "不能辨识", "recognized": "能辨识",
    "leased": "租赁", "owned": "车自有", "constant_voltage": "恒压充电", "constant_current": "恒流充电",
    "paused": "暂停", "permitted": "允许", "forbidden": "禁止", "other": "其他",
    "lead_acid": "铅酸电池", "nickel_metal_hydride": "镍氢电池", "lithium_iron_phosphate": "磷酸铁锂电池",
    "lithium_manganese_oxide": "锰酸锂电池", "lithium_cobalt_oxide": "钴酸锂电池", "ternary": "三元材料电池",
    "lithium_ion_polymer": "聚合物锂离子电池", "lithium_titanate": "钛酸锂电池",
    "battery_voltage": "动力蓄电池电压异常", "battery_current": "动力蓄电池电流异常",
    "battery_temperature": "动力蓄电池温度异常",
    "battery_insulation": "动力蓄电池绝缘异常", "battery_connector_overtemp": "动力蓄电池输出连接器过温",
    "bms_component_overtemp": "BMS元件、电池组输出连接器过温", "charger_temperature": "充电机温度故障",
    "charger_connector": "充电机连接器故障", "charger_internal_temperature": "充电机内部温度故障",
    "positive": "肯定", "negative": "否定", "access_denied": "拒绝访问", "cannot_respond": "无法响应",
    "outdoor": "室外", "indoor": "室内", "constant_power": "恒功率充电", "cannot_charge": "不能充电",
    "lithium_ion_a": "锂离子电池A类", "lithium_ion_b": "锂离子电池B类", "lithium_ion_c": "锂离子电池C类",
    "no_ic_card": "非IC卡", "ic_card": "IC卡", "standard": "标准型", "voltage_priority": "电压优先型",
    "temperature_priority": "温度控制优先型", "plain": "连续排列", "blocks": "每包三项",
    "battery_pack": "蓄电池组故障", "insulation": "绝缘故障", "connector": "连接器故障", "abnormal": "非正常",
    "charger_dc_switch": "充电机直流侧开关故障", "charger_ac_switch": "充电机交流侧开关故障",
    "numbered": "带序列编号", "assumed": "假定",
    "doubtful": "存疑", "offered": "提议", "differs": "不一致", "agreed": "一致", "waiting": "等待",
    "classic": "经典CAN", "fd": "CAN FD", "xl": "CAN XL", "continue": "继续", "success": "成功",
    "failure": "失败", "open": "断开", "closed": "闭合", "unlocked": "未锁止", "locked": "锁止",
    "running": "进行中", "passed": "通过", "aborted": "中止", "not_run": "未执行", "done": "完成",
    "wake": "唤醒", "resume": "恢复", "none": "无", "grid": "电网", "stopped": "停止充电",
    "module_timeout": "功能模块超时", "module_failed": "功能模块失败", "check_failed": "检测失败",
    **MODULE_NAMES,
    "unknown": "未知", "error_frame": "错误帧", "remote_frame": "远程帧", "fd_frame": "CAN FD 帧",
    "transfer_confirmed": "传输已确认", "transfer_unconfirmed": "传输未确认",
    "transfer_broadcast": "广播传输",
    "transfer_incomplete": "传输缺包", "transfer_unanswered": "传输无应答",
    "transfer_superseded": "传输被取代",
    "transfer_aborted": "传输被放弃", "transfer_expired": "传输超时", "transfer_cut_off": "传输记录中断",
    "transfer_malformed": "传输帧无效", "transfer_orphan": "孤立的传输帧",
    "already in a connection": "已在连接中", "resources needed elsewhere": "资源被占用", "timeout": "超时",
    "CTS while data was being sent": "发送数据时收到 CTS", "too many retransmissions": "重传次数过多",
    "unexpected data packet": "意外的数据包", "bad packet number": "包编号错误", "duplicate packet "
    "number": "包编号重复",
    "message too large": "报文过长", "other reason": "其他原因", "no reason given": "未给出原因",
}  # fmt: skip


def term(name: str) -> str:
    """Translates a value that JSON gives in English. What has no Chinese stays as it is."""
    return say(name, _CHINESE.get(name) or _CHINESE.get(f"transfer_{name}", name))


def side_name(party: str) -> str:
    """A party's name as it stands in a sentence, such as "the vehicle"."""
    return say("the vehicle" if party == "bms" else f"the {party}", term(party))


def signal_name(signal: Signal) -> str:
    """A signal's name for the middle of a sentence. Codes such as SOC keep their capitals."""
    english = signal.name[0].lower() + signal.name[1:] if signal.name[1].islower() else signal.name
    return say(english.replace("the BMS", "the vehicle"), signal.chinese)


def listed(items: Iterable[str]) -> str:
    return say(", ", "、").join(items)
