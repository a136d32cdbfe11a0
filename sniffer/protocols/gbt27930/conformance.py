"""The cases of GB/T 34658-2017, as a tester's list gives them.

The text of the single vehicle cases is not known, so they stand as groups, and what is judged for them is
inferred from GB/T 27930.
"""

from functools import partial

from sniffer.protocols.cases import Answering, Case, CaseList, OnAlarm, OnDoubt, OnPause, OnRetreat, Waiting
from sniffer.protocols.flow import AnyOf, Event
from sniffer.protocols.gbt27930 import sequence as seq
from sniffer.protocols.messages import Party

_C, _B = Party.CHARGER, Party.BMS
_BRO_00 = Event("BRO", "ready", 0x00)
_LISTS = (seq.BMV, seq.BMT, seq.BSP)
_Wrong = partial(Waiting, is_malformed=True)

# fmt: off
_CHARGER = (
    Answering("DP.1001", _C, "CHM after power-on", "上电后发送CHM", None, (seq.CHM,)),
    Answering("DP.1002", _C, "CRM(00) after BHM", "收到BHM后发送CRM(00)", seq.BHM, (seq.CRM_00,), (seq.CHM,)),
    Answering("DP.1003", _C, "CRM(AA) after BRM", "收到BRM后发送CRM(AA)", seq.BRM, (seq.CRM_AA,),
              (seq.CRM_00,), (seq.BRM,)),
    _Wrong("DN.1002", _C, "BRM without transport", "BRM未使用传输协议", ("C1",), seq.CRM_00),
    Waiting("DN.1003", _C, "Only BHM after CRM(00)", "CRM(00)后仅有BHM", ("C1",), seq.CRM_00,
            meanwhile=seq.BHM),
    Waiting("DN.1001", _C, "No BRM", "未收到BRM", ("C1",), seq.CRM_00),
    Answering("DP.2001", _C, "CML after BCP", "收到BCP后发送CML", seq.BCP, (seq.CML,), (seq.CRM_AA,),
              (seq.BCP,)),
    Answering("DP.2002", _C, "CML goes on during BRO(00)", "BRO(00)期间继续发送CML", _BRO_00, (seq.CML,)),
    Answering("DP.2003", _C, "CRO after BRO(AA)", "收到BRO(AA)后发送CRO", seq.BRO_AA, (seq.CRO, seq.CRO_AA),
              (seq.CML, seq.CTS)),
    _Wrong("DN.2002", _C, "BCP without transport", "BCP未使用传输协议", ("C2",), seq.CRM_AA),
    Waiting("DN.1004", _C, "BRM goes on after CRM(AA)", "CRM(AA)后BRM仍在发送", ("C2",), seq.CRM_AA,
            meanwhile=seq.BRM),
    Waiting("DN.2001", _C, "No BCP", "未收到BCP", ("C2",), seq.CRM_AA),
    _Wrong("DN.2004", _C, "Wrong BRO", "BRO不符合定义", ("C3",), seq.CML),
    Waiting("DN.2006", _C, "BCP goes on after CML", "CML后BCP仍在发送", ("C3",), seq.CML, meanwhile=seq.BCP),
    Waiting("DN.2003", _C, "No BRO", "未收到BRO", ("C3",), seq.CML),
    Waiting("DN.2005", _C, "BRO never AA", "BRO始终不是AA", ("C4",), seq.CML),
    _Wrong("DN.2008", _C, "Wrong BRO during CRO(00)", "CRO(00)期间BRO不符合定义", ("C5",), seq.CRO),
    Waiting("DN.2007", _C, "BRO ends during CRO(00)", "CRO(00)期间BRO中断", ("C5",), seq.CRO),
    OnRetreat("DN.2009", _C, "BRO returns to 00", "BRO由AA变回00", seq.BRO_AA, _BRO_00, seq.CRO_AA),
    Answering("DP.3001", _C, "CCS after BCL and BCS", "收到BCL和BCS后发送CCS", seq.BCL_AND_BCS, (seq.CCS,),
              (seq.CRO,), (seq.BCS,)),
    Answering("DP.3002", _C, "Takes or refuses BMV, BMT, BSP", "接收或放弃BMV、BMT、BSP", AnyOf(_LISTS), (),
              takes=_LISTS),
    OnAlarm("DP.3003", _C, "Stops on a BSM alarm", "BSM状态异常时中止充电"),
    OnDoubt("DP.3004", _C, "Ignores 'not credible' in BSM", "BSM为不可信状态时继续充电"),
    OnPause("DP.3005", _C, "Pauses when BSM forbids", "BSM禁止充电时暂停输出"),
    Answering("DP.3006", _C, "CST after BST", "收到BST后发送CST", seq.BST, (seq.CST,), (seq.CCS,),
              first_to_stop=_B),
    Answering("DP.3007", _C, "Stops with CST", "主动中止时发送CST", None, (seq.CST,), (seq.CCS,),
              first_to_stop=_C),
    _Wrong("DN.3003", _C, "First BCS without transport", "首个BCS未使用传输协议", ("C7",), seq.CRO),
    Waiting("DN.3001", _C, "No first BCS", "未收到首个BCS", ("C7",), seq.CRO),
    _Wrong("DN.3004", _C, "Wrong first BCL", "首个BCL不符合定义", ("C6",), seq.CRO),
    Waiting("DN.3002", _C, "BCS, but no first BCL", "有BCS但未收到首个BCL", ("C6",), seq.CRO,
            meanwhile=seq.BCS),
    Waiting("DN.2010", _C, "Neither BCL nor BCS", "CRO(AA)后无BCL和BCS", ("C6",), seq.CRO),
    _Wrong("DN.3007", _C, "BCS without transport", "充电中BCS未使用传输协议", ("C9",), seq.CCS),
    Waiting("DN.3005", _C, "BCS ends while charging", "充电中BCS中断", ("C9",), seq.CCS),
    _Wrong("DN.3008", _C, "Wrong BCL while charging", "充电中BCL不符合定义", ("C8",), seq.CCS),
    Waiting("DN.3006", _C, "BCL ends while charging", "充电中BCL中断", ("C8",), seq.CCS),
    _Wrong("DN.3010", _C, "Wrong BST after CST", "CST后BST不符合定义", ("C10",), seq.CST),
    Waiting("DN.3009", _C, "No BST after CST", "CST后未收到BST", ("C10",), seq.CST),
    Answering("DP.4001", _C, "CSD after BSD", "收到BSD后发送CSD", seq.BSD, (seq.CSD,), (seq.CST,)),
    Case("DP.4002", _C, "After a fault, needs re-plugging", "故障结束后须重新插枪"),
    _Wrong("DN.4002", _C, "Wrong BSD; vehicle stopped", "BMS先中止，BSD不符合定义", ("C11",), seq.CST,
           first_to_stop=_B),
    Waiting("DN.4001", _C, "No BSD; vehicle stopped", "BMS先中止，未收到BSD", ("C11",), seq.CST,
            first_to_stop=_B),
    _Wrong("DN.4004", _C, "Wrong BSD; charger stopped", "充电机先中止，BSD不符合定义", ("C11",), seq.CST,
           first_to_stop=_C),
    Waiting("DN.4003", _C, "No BSD; charger stopped", "充电机先中止，未收到BSD", ("C11",), seq.CST,
            first_to_stop=_C),
)
_VEHICLE = (
    Answering("BP.1001-1003", _B, "BHM and BRM", "发送BHM和BRM", AnyOf((seq.CHM, seq.CRM)), (seq.BRM,),
              (seq.BHM, seq.BRM), may_send=(seq.BHM,)),
    Waiting("BN.1001-1010", _B, "No CRM", "CRM超时", ("B0", "B1", "B2")),
    Answering("BP.2001-2003", _B, "BCP and BRO", "发送BCP和BRO", seq.CRM_AA, (seq.BCP, seq.BRO, seq.BRO_AA),
              (seq.BCP, seq.BRO)),
    Waiting("BN.2001-2007", _B, "No CML or CRO", "CML或CRO超时", ("B3", "B4", "B5")),
    Answering("BP.3001-3005", _B, "BCL, BCS, BSM and BST", "发送BCL、BCS、BSM和BST", seq.CRO_AA,
              (seq.BCL, seq.BCS, seq.BSM), (seq.BCL, seq.BCS, seq.BSM, *_LISTS, seq.BST),
              may_send=(*_LISTS, seq.BST)),
    Waiting("BN.3001-3008", _B, "No CCS or CST", "CCS或CST超时", ("B6", "B7", "B8")),
    Answering("BP.4001-4003", _B, "BSD after CST", "收到CST后发送BSD", seq.CST, (seq.BSD,), (seq.BSD,)),
    Waiting("BN.4001-4003", _B, "No CSD", "CSD超时", ("B9",)),
)
# fmt: on

CASES = CaseList("GB/T 34658-2017", (*_CHARGER, *_VEHICLE))
