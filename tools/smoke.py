"""Tries a built app as a user would. It needs only Python's own library.

python -m tools.smoke dist/sniffer/sniffer
python -m tools.smoke wine dist/sniffer/sniffer.exe
"""

import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

SAMPLES = Path(__file__).parent.parent / "samples"


def try_out(sniffer, folder):
    logs = folder / "7 号桩"
    shutil.copytree(SAMPLES, logs, ignore=shutil.ignore_patterns("*.md"))
    broken = (logs / "ccs_timeout.asc").rename(logs / "充不上电.asc").relative_to(folder)

    assert "FAILED, blame: charger" in sniffer(1, "check", broken, "--lang", "en")
    assert "失败，责任方：充电机" in sniffer(
        1, "check", broken, "--lang", "zh", "--timezone", "Asia/Shanghai"
    )
    assert "用法：" in sniffer(0, "--help", "--lang", "zh")
    assert "没有" in sniffer(2, "check", "不存在.asc", "--lang", "zh")
    assert "BST" in sniffer(0, "explain", "101956F4 00 00 04 00")

    captures = json.loads(sniffer(1, "check", logs.name, "--json"))["captures"]
    assert len(captures) == len(list(logs.iterdir()))
    sniffer(0, "export", logs.name, "-o", "结果", "--jobs", "2")
    assert len(list(folder.glob("结果/captures/*.parquet"))) == len(captures)
    assert "充不上电" in sniffer(1, "check", "结果")
    assert "CCS" in sniffer(0, "summary", "结果")

    sniffer(0, "report", broken, "-o", "报告.html", "--lang", "zh")
    page = (folder / "报告.html").read_text("utf-8")
    assert "svg" in page and "充电机停止发送 CCS" in page
    for form in ("xlsx", "csv", "blf"):
        sniffer(0, "export", broken, "--format", form, "-o", "表格")
    (workbook,) = folder.glob("表格/*.xlsx")
    assert zipfile.is_zipfile(workbook)
    for again in (workbook, *folder.glob("表格/*.blf")):
        assert "blame: charger" in sniffer(1, "check", again.relative_to(folder), "--lang", "en")

    assert "COMPLETED" in sniffer(0, "demo", "--speed", "100", "-o", "演示", "--lang", "en")
    assert "timeout.bcl" in sniffer(1, "check", "演示", "--lang", "en")
    # The capture runs in a process of its own, which loads the driver and finds no such port.
    assert "nowhere" in sniffer(2, "live", "-i", "slcan", "-c", "nowhere", "-o", "录制")


def main():
    *launcher, program = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:

        def sniffer(code, *arguments):
            print("sniffer", *(ascii(str(word)) for word in arguments), flush=True)
            command = [*launcher, Path(program).resolve(), *arguments]
            done = subprocess.run(
                command, cwd=folder, input="", capture_output=True, encoding="utf-8", timeout=300
            )
            if done.returncode != code or "Traceback" in done.stderr:
                sys.exit(
                    f"exit code {done.returncode}, where {code} was expected:\n{done.stdout}{done.stderr}"
                )
            return done.stdout if "--json" in arguments else done.stdout + done.stderr

        try_out(sniffer, Path(folder))
    print("The app works.")


if __name__ == "__main__":
    main()
