"""The line of keys. Bindings are declared once, in English, so they are translated as they are shown."""

from textual.app import ComposeResult
from textual.containers import HorizontalGroup
from textual.widgets import Footer

from sniffer.language import say

CHINESE = {
    "Pause": "暂停", "Speed": "速度", "Charges": "选择充电", "Help": "帮助", "Quit": "退出",
    "Verdict": "结论",
    "Filter": "筛选", "Search": "搜索", "Next": "下一个", "Follow": "跟随", "Details": "详情",
    "Next plot": "下一图", "Zoom": "缩放", "Blocks": "方块", "Mode": "模式",
    "Evidence": "证据", "Gun": "换枪", "Measure": "测量", "Cursor": "光标", "Frames": "看帧",
    "Signal": "选信号", "Copy": "复制", "Report": "存报告", "Log": "存日志",
    "Go to the evidence": "转到证据帧",
}  # fmt: skip


class Keys(Footer):
    """The footer, which names the keys in the user's language."""

    def compose(self) -> ComposeResult:
        lasting = []
        for key in super().compose():
            if english := vars(key).get("description"):
                vars(key)["description"] = say(english, CHINESE.get(english, english))
            if english in ("Help", "Quit"):
                lasting.append(key)
            else:
                yield key
        # They cover the last of the others, if the line is too short.
        yield HorizontalGroup(*lasting, id="lasting-keys")
