"""Writes one charge as the loggers in the field write theirs, each from its description."""

import io
import struct
from datetime import datetime, timedelta
from typing import NamedTuple

START = datetime(2024, 3, 1, 9)
EPOCH_S = 1_709_283_600


class Row(NamedTuple):
    n: int
    us: int
    id: int
    data: bytes

    @property
    def at(self):
        return START + timedelta(microseconds=self.us)

    @property
    def clock(self):
        return f"{self.at:%H:%M:%S.%f}"[:-3]

    @property
    def dated(self):
        return f"{self.at:%Y-%m-%d} {self.clock}"

    @property
    def pc_clock(self):
        return f"{self.clock[:-2]}00"

    @property
    def ticks(self):
        return 0x10000 + self.us // 100

    @property
    def s(self):
        return self.us / 1e6

    @property
    def len(self):
        return len(self.data)

    @property
    def hex(self):
        return self.data.hex(" ").upper()

    @property
    def low(self):
        return self.data.hex(" ")

    @property
    def padded(self):
        """With whatever was in the buffer."""
        return self.data + bytes((self.n * 37 + 11 * k) % 251 for k in range(8 - self.len))

    @property
    def is_sent(self):
        return self.id & 0xFF == 0x56


def rows_of(log):
    return [Row(n, round(row[0] * 1e6), row[1], row[2]) for n, row in enumerate(log.ordered())]


class Dialect(NamedTuple):
    line: object
    head: str = ""
    tail: str = ""
    encoding: str = "gbk"
    step_us: int | None = 1000
    """Of its time; None if it has none."""
    is_padded: bool = False
    other_lines: int | None = None

    def text(self, rows):
        lines = [*self.head.splitlines(), *map(self.line, rows), *self.tail.splitlines()]
        return "".join(f"{line}\r\n" for line in lines)

    def write(self, rows):
        return self.text(rows).encode(self.encoding)


def _cells(row, separator, width=0):
    return separator.join([f"{byte:02X}" for byte in row.data] + [""] * (width - row.len))


def _j1939_view(r):
    breakdown = f"Priority(0x{r.id >> 26:X} ) PF(0x{r.id >> 16 & 0xFF:X} ) Data Field(0x{r.hex} )"
    data = "0" if r.data == b"\0" else f"{r.hex} "
    return f"{r.n},0x{r.id:08X},{r.clock[3:-2]},接收  CAN    扩展帧  数据帧,PDU1,{breakdown},{r.len},{data}"


def _console(r):
    level = ("INF@1000", "DBG_LV2@1001")[r.n % 2]
    line = (
        f"[{level} {r.dated}] BMS: get {r.n % 3 + 1}st packet {r.id | 1 << 31:08X}:{r.padded.hex().upper()}"
    )
    return line + f"\r\n[INF@1000 {r.dated}] CCS sent." * (r.n % 5 == 0)


def _bare(r):
    forms = f"{r.id:08X}\t{r.hex} \text\tdata", f"{r.id:08x}#{r.data.hex()}", f"{r.id:08x}{r.data.hex()}"
    return (*forms, f"# step {r.n}\r\n\r\n{r.id:08x}  {r.low}")[r.n % 4]


_CANTEST = "序号,传输方向,时间标识,名称,帧ID(靠右对齐),帧格式,帧类型,数据长度,数据(HEX)"
_USB_CAN = "序号,系统时间,时间标识,CAN通道,传输方向,ID号,帧类型,帧格式,长度,数据"
_ZLG_FULL = (
    "WRITE_TIME,GROUP_ID,DEVICE_TYPE,DEVICE_ID,CHANNEL_ID,CAN/CANFD,CAN_FD_FLAG,TX/RX,TX_TYPE,RX_TIMESTAMP,"
    "SYS_MS,RESERVED,PAD(HEX),MAKE_CAN_ID(HEX),FORMAT,FRAME_TYPE,DLC,__PAD,__RES0,__RES1,DATA(HEX)"
)
_ENGLISH = ("NO", "Direction", "Time Scale", "Frame Type", "Frame Format", "Frame ID", "Length", "Data")

DIALECTS = {
    "candump": Dialect(lambda r: f"({EPOCH_S + r.s:.6f}) can0 {r.id:08X}#{r.data.hex().upper()}", step_us=1),
    "cantest_padded_with_spaces": Dialect(
        lambda r: (
            f"{r.n}\t\t接收   0x{r.ticks:08x}          0x{r.id:08x}  数据帧  扩展帧  0x{r.len:02x}       {r.low} "
        ),
        "序号          传输方向  接收时间标识       帧ID        帧格式  帧类型  数据长度   数据",
        step_us=100,
    ),
    "cantest_byte_per_cell": Dialect(
        lambda r: (
            f"{r.n}\t接收\t0x{r.ticks:08x}\t0x{r.id:08x}\t数据帧\t扩展帧\t0x{r.len:02x}\t"
            + _cells(r, "\t")
            + "\t"
        ),
        "序号\t传输方向\t接收时间标识\t帧ID\t帧格式\t帧类型\t数据长度\t数据",
        step_us=100,
    ),
    "cantest_csv": Dialect(
        lambda r: f"{r.n},接收,{r.clock.replace('.', ':')},,0x{r.id:08x},数据,扩展帧,{r.len:02},{r.low} ",
        _CANTEST,
    ),
    "canpro": Dialect(
        lambda r: (
            f"{r.n}\t{'发送' if r.is_sent else '接收'}\t{r.clock}\t{'成功' * r.is_sent}\t\t0x{r.id:08X}"
            f"\t数据帧\t扩展帧\t0x{r.len:02X}\t{r.hex} \t"
        ),
        "序号\t传输方向\t时间标识\t状态\t名称\t帧ID\t格式\t类型\tDLC\t数据\t",
    ),
    "usb_can_tool": Dialect(
        lambda r: (
            f"{r.n:05}\t{r.pc_clock}\t0x{r.ticks:X}\tch1\t接收\t{r.id:08X}\t数据帧\t扩展帧\t{r.len}\tx| {r.hex} "
        ),
        _USB_CAN.replace(",", "\t"),
        step_us=100,
    ),
    "usb_can_tool_csv_with_sent_rows": Dialect(
        lambda r: (
            f'{r.n:05},="{r.pc_clock}",{"无" if r.is_sent else hex(r.ticks)},ch1,{"发送" if r.is_sent else "接收"},'
            f"0x{r.id:08X},数据帧,扩展帧,0x{r.len:02X},x| {r.hex} "
        ),
        _USB_CAN,
        step_us=100_000,
    ),
    "usb_can_tool_newer": Dialect(
        lambda r: (
            f'{r.n},="{r.pc_clock}000,{6.8 + r.s:.6f},ch1,0x{r.id:08X},数据帧,扩展帧,CAN,{r.len},x| {r.hex}'
        ),
        "编号,系统时间,时间标识,CAN通道,ID号,帧类型,帧格式,CAN类型,长度,数据",
        step_us=1,
    ),
    "usb_can_tool_english": Dialect(
        lambda r: (
            f'{r.n:05},="{r.pc_clock}",0x{r.ticks:X},ch1,Receive,0x{r.id:08X},Data,Extend,0x{r.len:02X},x| {r.hex} '
        ),
        "Index,System Time,Time Stamp,Channel,Direction,Frame ID,Type,Format,DLC,Data",
        step_us=100,
    ),
    "j1939_view": Dialect(
        _j1939_view, "序号,帧ID,时间标识,类型,报文描述,报文内容,长度,数据(Hex)", step_us=100_000
    ),
    "make_can_id": Dialect(
        lambda r: f"RX,Exd,{500_000_000 + r.us},{r.id:08X},{r.padded.hex(' ').upper()} ",
        ",,SYS_MS,MAKE_CAN_ID(HEX),DATA(HEX)",
        step_us=1,
        is_padded=True,
    ),
    "make_can_id_full": Dialect(
        lambda r: (
            f"{r.dated},0,41,0,0,CAN,0,RX,0,[{7_000_000 + r.us}],{r.us // 1000},0,0x0,0x{r.id:x},"
            f"Extend,Data,{r.len},0,0,0,{r.hex}"
        ),
        _ZLG_FULL,
        encoding="utf-8-sig",
    ),
    "ring_buffer": Dialect(
        lambda r: f"{r.dated[:-4]},id,{r.id:08X},{r.padded.hex(' ')},"[r.n == 0 :],
        tail="1709283601 can:0 Gun:00,can abnormal message log size =204800!\n\n",
        step_us=1_000_000,
        is_padded=True,
    ),
    "console": Dialect(_console, "root@charger:~# tail -f bms.log", is_padded=True),
    "bare_list": Dialect(_bare, step_us=None),
    "minimal_asc": Dialect(
        lambda r: f"{r.s:.6f} 2 {r.id:x}x Rx d {r.len} {r.low} ",
        "date Fri Mar 01 09:00:00 AM 2024\t\nbase hex timestamps absolute\t",
        step_us=1,
    ),
    "order_log": Dialect(
        lambda r: f"{r.dated} {r.id:08x} {r.low}",
        "插枪 2024-03-01 08:59:50",
        "充电结束 2024-03-01 09:01:00\n拔枪 2024-03-01 09:01:10",
        "utf-8",
    ),
    "controller_log": Dialect(
        lambda r: (
            f"[{r.dated}] {'TX' if r.is_sent else ',RX'}:0x{r.id:08X},{r.len},"
            + (r.hex if r.is_sent else r.padded.hex(" ").upper())
        )
    ),
    "id_first": Dialect(
        lambda r: f"{r.n},0x{r.id:08X},{r.len},{r.hex},{12 + r.s:.6f},接收,扩展帧,数据帧,CAN,0,0",
        "ZCANPRO 导出\n序号,帧ID(Hex),长度,数据(Hex),时间标识,方向,帧类型,帧格式,CAN类型,通道号,设备号",
        step_us=1,
    ),
    "candump_console": Dialect(lambda r: f"  can0  {r.id:08X}   [{r.len}]  {r.hex}", step_us=None),
    "candump_console_timed": Dialect(
        lambda r: f" ({EPOCH_S + r.s:.6f})  can0  {r.id:08X}   [{r.len}]  {r.hex}", step_us=1
    ),
    "trc_1_1": Dialect(
        lambda r: f"{r.n + 1:>6}) {r.s * 1000:>11.1f}  Rx     {r.id:08X}  {r.len}  {r.hex} ",
        ";$FILEVERSION=1.1\n;$STARTTIME=45352.375",
        step_us=100,
    ),
    "trc_2_1": Dialect(
        lambda r: f"{r.n + 1:>7} {r.s * 1000:>13.3f} DT 1  {r.id:08X} Rx -  {r.len}    {r.hex}",
        ";$FILEVERSION=2.1\n;$STARTTIME=45352.375\n;$COLUMNS=N,O,T,B,I,d,R,L,D",
        step_us=1,
    ),
    "can_hacker": Dialect(
        lambda r: f"{1 + r.s:.6f}\t1\t00000005\t{r.id:08X}\t{r.len}\t{r.hex}\t00000000".replace(".", ","),
        "@ TEXT @ 3 @ 64 @ 0 @ 563 @ 10000 @ 00:00:10.000 @\n# $LocalTime=01.03.2024 09:00:00",
        step_us=1,
    ),
    "savvycan": Dialect(
        lambda r: f"{1_000_000 + r.us},{r.id:08X},true,Rx,0,{r.len},{_cells(r, ',')},",
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8",
        step_us=1,
    ),
    "savvycan_variant": Dialect(
        lambda r: (
            f"{1_000_000 + r.us},{r.id:x},1,1,{r.len}," + ",".join(f"{b:x}" for b in r.data.ljust(8, b"\0"))
        ),
        "Time Stamp,ID,Extended,Bus,DLC,D1,D2,D3,D4,D5,D6,D7,D8",
        encoding="utf-8-sig",
        step_us=1,
    ),
    "english_usbcan": Dialect(
        lambda r: (
            f"{r.n:<6}\0Receive     \0{r.clock.replace('.', ':')}     \0Data frame     \0Extended frame     \0"
            f"{r.id:08x}     \0{r.len}     \0{r.low}      \0"
        ),
        "".join(f"{name:<14}\0" for name in _ENGLISH),
    ),
    "busmaster": Dialect(
        lambda r: f"{r.at:%H:%M:%S}:{r.us % 10**6 // 100:04} Rx 1 0x{r.id:08X} x {r.len} {r.hex}",
        "***BUSMASTER Ver 3.2.2***\n***START DATE AND TIME 1:3:2024 9:0:0:0***\n***HEX***",
        "***[STOP LOGGING SESSION]***",
        step_us=100,
    ),
    "canking": Dialect(
        lambda r: f" 0    {r.id:08X} X      {r.len}  {_cells(r, '  '):<32} {1 + r.s:>12.6f} R",
        "Chn Identifier Flg   DLC  D0...1...2...3...4...5...6..D7       Time     Dir",
        step_us=1,
    ),
    "canking_decimal": Dialect(
        lambda r: (
            f" 0  {r.id:>10} X      {r.len} {''.join(f'{b:>4}' for b in r.data):<32} {1 + r.s:>12.6f} R"
        ),
        "Chn Identifier Flg   DLC  D0...1...2...3...4...5...6..D7       Time     Dir",
        step_us=1,
    ),
    "back_office": Dialect(
        lambda r: f"[{r.dated}]\t{r.id:08x}\t{r.low} ", "BMS报文的时间戳为:1709283600-1709283600 "
    ),
}


def xlsx(sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(sheets):
    import xlwt

    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss.000")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for y, row in enumerate(rows):
            for x, value in enumerate(row):
                if isinstance(value, datetime):
                    sheet.write(y, x, (value - datetime(1899, 12, 30)) / timedelta(days=1), dated)
                else:
                    sheet.write(y, x, value)
    book.save(file := io.BytesIO())
    return file.getvalue()


def socketcan(row, order=">"):
    return struct.pack(f"{order}IB3x8s", row.id | 1 << 31, row.len, row.data)


def pcap(rows, order="<", link=227, packet=socketcan):
    header = struct.pack(f"{order}IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link)
    packets = [(divmod(row.us, 10**6), packet(row)) for row in rows]
    return header + b"".join(
        struct.pack(f"{order}4I", EPOCH_S + s, us, len(data), len(data)) + data for (s, us), data in packets
    )


def pcapng(rows, order="<"):
    """Interface 0 is Ethernet; interface 1 is can0 and counts nanoseconds."""

    def block(kind, body):
        size = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + size + body + size

    def packet(interface, ticks, data):
        return block(
            6, struct.pack(f"{order}5I", interface, *divmod(ticks, 2**32), len(data), len(data)) + data
        )

    options = struct.pack(f"{order}HH4sHHB3x4x", 2, 4, b"can0", 9, 1, 9)
    return b"".join(
        [
            block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1)),
            block(1, struct.pack(f"{order}HHI", 1, 0, 65535)),
            block(1, struct.pack(f"{order}HHI", 227, 0, 65535) + options),
            packet(0, 0, bytes(60)),
            *(packet(1, (EPOCH_S * 10**6 + row.us) * 1000, socketcan(row)) for row in rows),
        ]
    )


def _untimed_sheet(rows):
    header = ["序号", "帧ID(靠右对齐)", "数据(HEX)", None, None, "数据长度"]
    return {"CAN2": [header, *([r.n, f"0x{r.id:08x}", f"{r.low} ", None, None, r.len] for r in rows)]}


def _dated_sheet(rows):
    return {
        "说明": [["7 号桩"]],
        "报文": [["时间", "ID", "数据"], *([r.at, f"{r.id:08X}", r.hex] for r in rows)],
    }


BINARY = {
    "xlsx_without_time": (lambda rows: xlsx(_untimed_sheet(rows)), None),
    "xlsx_with_dates": (lambda rows: xlsx(_dated_sheet(rows)), 1000),
    "xls_with_dates": (lambda rows: xls(_dated_sheet(rows)), 1000),
    "pcap": (pcap, 1),
    "pcap_big_endian": (lambda rows: pcap(rows, ">"), 1),
    "pcap_of_any_interface": (
        lambda rows: pcap(rows, link=113, packet=lambda row: bytes(14) + b"\0\x0c" + socketcan(row, "<")),
        1,
    ),
    "pcapng": (pcapng, 1),
    "pcapng_big_endian": (lambda rows: pcapng(rows, ">"), 1),
}
