"""The words of record forms, in Chinese and English, that name no column.

Each pattern shows a cell to be understood or harmless. A cell that matches none stops the reading, so a word that is
missing here costs a refusal, never a wrong number.
"""

import re
from functools import lru_cache
from typing import Literal

from firmware.tables.units import folded, squashed

Role = Literal["run", "remark", "unit", "identity", "worked", "person", "condition", "unknown"]
"""What a column that is not read holds. `worked` is a figure that the form works out from the readings."""

HAN = "\u3400-\u9fff"
NUMERALS = "一二三四五六七八九十"
COUNT = rf"(?:\d{{1,6}}|[{NUMERALS}]{{1,3}})"
NOTHING = re.compile(r"[-–—/\\_ ]+|n/?a")
DITTO = re.compile("同上|同前|上同|[〃″\"”“]|''|′′|ditto|same as above")
ORDINAL = re.compile(rf"(?:第|no\.? ?|#|\()?({COUNT})(?:\.0*)?(?:[#号)、]|st|nd|rd|th)?")
NAMED_RUN = re.compile(rf"第? ?({COUNT}) ?次(?:(?:测量|试验|校准|检定|加注)\b)?|\b(?:run|trial) ?#?(\d{{1,3}})\b")
RUN_CODE = re.compile(r"([a-z]{0,4}[\d()]*[-.]|[a-z]{1,4})(\d{1,6})")

VOID_WORDS = "作废|无效|剔除|舍去|舍弃|弃用|废弃|不计入|不计|不算|不采用|不予采用|取消|撤销"
VOID_ENGLISH = r"void(?:ed)?|invalid|discard(?:ed)?|rejected|excluded|cancell?ed|not counted"
VOID_MENTION = re.compile(rf"{VOID_WORDS}|\b(?:{VOID_ENGLISH})\b")
OWN_ROW = "(?:[此本该这]一?[次行组条遍点项单台]?|数据|结果|读数|记录|测量|试验|加注|任务|委托|订单)"
MISHAP = "因?(?:[洒泄渗]漏|漏[气液]|溢出|中断|超时|操作[失错]误|误操作|(?:数据|读数)?(?:异常|有误|错误))"
VOID_CLAUSE = re.compile(
    rf"(?:{MISHAP}(?=作废|故|{OWN_ROW})|客户(?=已?[取撤]))?(?:故|因此|所以)?(?P<own>{OWN_ROW}*)(?:已经?|均|予以|视为|按)?"
    rf"(?:{VOID_WORDS})(?:{VOID_WORDS}|{OWN_ROW}|了|处理|平均值?|计算|重[测做来])*"
    rf"|(?:(?:this|the|run|reading|is|was) )*(?:{VOID_ENGLISH})(?: run| reading)?|作废 ?voided|无效 ?invalid"
)
"""A clause whose subject is the row itself. 皮重不计 and 铅封无效 are about something else."""
NO_SUBJECT = re.compile(rf"{MISHAP}|{OWN_ROW}+|备注|重[测做来]|[a-z]?\d+|")
OF_THE_ROW = re.compile(
    rf"(?:备注|说明|附?注|情况|状态|原因|异常|是否|有效性?|取舍|标记|其[他它]|{OWN_ROW}|{VOID_WORDS}"
    r"|remarks?|notes?|comments?|status|void(?:ed)?)*"
)
ANOTHER_ROW = re.compile(
    rf"第 ?{COUNT}(?:[、,和及~-]{COUNT})* ?[次行组个条遍瓶]|[上前下后首末][一两二三几]?[次行条组遍]"
    r"|[以如][上下](?!空白)|[上下前]面|最后|(?:序号|次数) ?\d|\b(?:runs?|rows?) ?#?\d"
    r"|\b(?:first|second|third|last|previous|next) (?:run|row|reading|fill|one|two)"
)
UNSURE = re.compile(
    r"\?|[替代]|原(?!因)|可能|也许|是否|\b(?:not|if|maybe|instead|replaces?|previous|above|below)\b(?! counted)"
)
TROUBLE = re.compile(
    r"(?<![无未没])(?:有误|异常|错误|[记写抄]错|[重补]测|重做|不准|可疑|存疑)|\b(?:wrong|suspect|ignore)\b"
)
BOILERPLATE = re.compile(
    r"(?:涂改|复[印制]|[盖公用]章|签[字名])[^,.;]{0,6}无效|以[上下](?:数据|结果|记录|各?项)"
    r"|[上下前]次(?:校准|检定|检测|送检)?(?:日期|证书)|[上下]次(?:校准|检定)(?:时间|单位|机构)"
    r"|首次(?:检定|校准)(?=$|合格|[ .□☐☑])|(?:未发现|未见|未出现|没有|无)(?:任何|明显)?异常"
    r"|异常(?:情况|现象|记录|说明)*[: ]*[无/]\.?$|[□☐] ?异常(?! ?[☑☒■√✓]$)"
)
PAGE = re.compile(r"[第共] ?[\d_ ]*页/?|续[表页]|\(续\)|\bpage \d+(?: of \d+)?")
COUNT_IT = re.compile(r"(?:照常|仍然?)?计入|count(?:ed| it)?(?: anyway)?")
ALL_WELL = re.compile(
    r"(?:数据|结果)?(?:正常|有效|无异常|合格|符合|良好?|通过)|无|已核[对验]?|(?:无|未见|未发现)(?:[泄渗洒]漏|漏[气液]|异常)"
    r"|checked|verified|ok|good|valid|normal|none|pass(?:ed)?|有效 counted"
)
VERDICT = re.compile(r"不?(?:合格|符合|通过)(?:要求)?|超差|[是否√✓×]|fail(?:ed)?|yes|no|true|false")
NO = re.compile("否|no?|false|0")

SUMMARY = re.compile(
    rf"(?:[a-z]\d|{COUNT}次|[测量示值算术各本组区页总]{{1,4}})?"
    r"(?:平均[值数]?|均值|[合总小共累]计|[总求]和|极差|最[大小]值|标准偏?差"
    r"|mean(?:value)?|average|avg|(?:sub|grand)?total|sum|max(?:imum)?|minimum|stdev|[σ∑])(?:[a-z]\d)?"
)
NOTE = re.compile(r"#|(?:备注|附注|说明|注)\d*(?:$|[: ])|(?:notes?|remarks?|comments?)\b")
PERSON = r"(?:校准|检定|试验|测量|检测|测试|操作|记录)(?:员|人员?)|核验|审核|复核|校核|批准|签[发名字]|制表|填表|联系人"
PERSON += r"|\b(?:signed|signature|technician|operator|checker|\w+ed by)\b"
FOOTER = re.compile(
    rf"{PERSON}|(?:校准|检定|试验|测量|检测)(?:结果|结论|日期|地点)"
    rf"|日期|结论|以下空白|[第共] ?[\d_ ]*页|续表|\d{{4}} ?年"
    r"|(?:results?|date|source|page|\w+ed (?:on|at))\b|sep=|(?:the )?end$"
)
PARTICULAR = re.compile(
    r"环境|大气|湿度|范围|量程|分度|分辨|最[大小]称量|等级|编号|证书|型号|规格|名称|制造|厂家"
    r"|委托|送[检校]|地[址点]|依据|介质|有效期|容积|标准器具|标准器$|^温度$"
    r"|\b(?:ambient|humidity|range|resolution|capacity|serial|model|customer|certificate)\b"
)
WORKED = re.compile(
    r"误差|偏差|差值|变化|平均|均值|重复性|极差|不确定度|允差|限值|修正后|化整前"
    r"|装料质量|实际体积|实际值|应付|消耗量|压缩因子|结[论果]|判定"
    r"|\b(?:errors?|deviations?|diff(?:erence)?|mean|average|avg|repeatability|uncertainty|mpe|limit|verdict|result)\b"
    r"|^(?:[epus]|e[cnvp0]|u[c\d]|z[12]|vbt|pc)\b"
)
ROLES: dict[Role, re.Pattern[str]] = {
    "remark": re.compile(
        rf"备注|说明|附注|^注$|情况|状态|原因|有效$|{VOID_WORDS}|\b(?:remarks?|notes?|comments?|status|void)\b"
    ),
    "unit": re.compile(r"^(?:(?:计量|质量|压力|温度)?单位|units?)$"),
    "run": re.compile(r"次数|序号|次序|测次|^序$|^(?:#|n|no\.?|runs?(?: no\.?| number)?|trial|index)$"),
    "worked": WORKED,
    "identity": re.compile(
        r"枪号?$|枪编号|出厂编号|机号|工位|通道|等级|(?:[机秤仪]|设备|仪器|器具|资产)编号|型号|仪表系数|(?:公称|额定|标称).*压力"
        r"|\b(?:nozzle|hose|gun|serial)(?: no\.?| number| id)?$"
    ),
    "person": re.compile(PERSON),
    "condition": re.compile(
        r"日期|时间|时刻|温度|湿度|压力|气压|流量|流速|瓶号|瓶编号|\b(?:date|time|timestamp|temp(?:erature)?|humidity|pressure|flow)\b"
    ),
}


@lru_cache(maxsize=2048)
def plain(text: str) -> str:
    """The text folded, on one line, and without the spaces that spread Chinese characters over a cell."""
    return re.sub(r"(?<=[\u3400-\u9fff]) (?=[\u3400-\u9fff:])", "", " ".join(folded(text).split()))


def is_nothing(text: str) -> bool:
    """Whether a text only marks an empty cell, as a dash, a slash or n/a does."""
    return bool(NOTHING.fullmatch(plain(text)))


def count_of(numeral: str) -> int:
    """The value of a numeral, in digits or in Chinese."""
    if numeral.isdecimal():
        return int(numeral)
    tens, ten, ones = numeral.rpartition("十")
    return (10 * (NUMERALS.find(tens) + 1) if ten else 0) + (NUMERALS.find(ones) + 1 if ones else 0)


def run_number(text: str) -> int | None:
    """The number in 3, 第三次, ③, No. 3 or Run 3."""
    match = ORDINAL.fullmatch(plain(text)) or NAMED_RUN.fullmatch(plain(text))
    return count_of(match[match.lastindex or 1]) if match else None


def says_void(text: str) -> bool:
    """Whether a remark plainly voids its own row: not another row, not perhaps, and not with a denial."""
    words = plain(text)
    if not VOID_MENTION.search(words) or ANOTHER_ROW.search(words) or UNSURE.search(words):
        return False
    parts = [part.strip() for part in re.split(r"([,.;:!()\[\]【】、—]| - )", words)]
    clauses, signs = parts[::2], ["", *parts[1::2]]
    has_others = not all(VOID_MENTION.search(clause) or NO_SUBJECT.fullmatch(clause) for clause in clauses)
    for sign, clause in zip(signs, clauses, strict=True):
        if not VOID_MENTION.search(clause):
            continue
        if not (match := VOID_CLAUSE.fullmatch(clause)):
            return False
        # Without a subject of its own it may take that of its neighbour, as in 铅封:无效 and 有余气,不计.
        is_firm = sign not in (":", "(", "[", "【") and ("作废" in clause or clause.isascii())
        if has_others and not (match["own"] or is_firm):
            return False
    return True


def is_of_the_row(heading: str) -> bool:
    """Whether what stands under a heading is said of the whole row. 无效 under 铅封 is not."""
    return role_of(heading) in ("run", "worked") or bool(OF_THE_ROW.fullmatch(squashed(heading)))


def voided_run(text: str) -> int | None:
    """The number of the one run that a remark such as 第2次作废 voids."""
    match = NAMED_RUN.search(words := plain(text))
    is_void = match and says_void(words[: match.start()] + words[match.end() :])
    return count_of(match[match.lastindex or 1]) if match and is_void else None


def points_elsewhere(text: str) -> bool:
    """Whether a remark speaks of another row, or of rows that do not count, without saying which by its place."""
    words = BOILERPLATE.sub("", plain(text))
    return bool(ANOTHER_ROW.search(words) or VOID_MENTION.search(words) or TROUBLE.search(words))


def says_count(text: str) -> bool:
    """Whether a remark ends by saying that its row counts, whatever else it says."""
    return bool(COUNT_IT.fullmatch(re.split(r"[,.;:(]", plain(text).rstrip(".!)"))[-1].strip()))


def is_summary(text: str) -> bool:
    """Whether a label is that of a mean or a total. What follows a colon or a bracket is its value or unit."""
    label = re.sub(r"\((\d)\)", r"\1", plain(text))
    return bool(SUMMARY.fullmatch(squashed(re.split("[:(/]", label.lstrip("("))[0])))


@lru_cache(maxsize=512)
def role_of(heading: str) -> Role:
    """What a column that is not read holds, judged by its heading."""
    words = plain(heading).replace("_", " ")
    return next((role for role, pattern in ROLES.items() if pattern.search(words)), "unknown")
