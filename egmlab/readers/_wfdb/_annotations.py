"""Annotation files in the MIT format. Their free text is left out."""

import re

import numpy as np
import pandas as pd

from egmlab.errors import ReadError
from egmlab.readers import _limits
from egmlab.readers._export import Member

# The standard symbol of each code; codes that users define become "?".
_SYMBOLS = ' NLRaVFJASEj/Q~?|?sT*D"=pB^t+u?![]en@xf()r'
_NOTE, _LAST_CODE, _SKIP, _TEXT = 22, 49, 59, 63
_RESOLUTION = re.compile(rb"## time resolution: (\d{1,7}(?:\.\d{1,12})?)")

SOURCES = frozenset(
    "atr qrs qrsc ecg ann ari man pu pu0 pu1 q1c q2c qt1 qt2 st sta stb stc apn wqrs sqrs gqrs xqrs wabp al alarm "  # noqa: SIM905
    "trigger ref pwave".split()
)


def parse(member: Member) -> tuple[pd.DataFrame, float | None]:
    """`sample` and `symbol`, and the rate at which samples are counted if the file states one."""
    _limits.check(member.size // 8, _limits.MAX_ANNOTATIONS, "annotations", file=member)
    data = member.read_bytes()
    words = np.frombuffer(data, "<u2", len(data) // 2).astype(np.uint16).data
    samples: list[int] = []
    codes: list[int] = []
    at, time, fs = 0, 0, None
    while at < len(words) and words[at]:
        code, value = divmod(words[at], 1024)
        at += 1
        if code == _SKIP and at + 1 < len(words):
            time += ((words[at] << 16 | words[at + 1]) ^ 1 << 31) - (1 << 31)
            at += 2
        elif code == _TEXT:
            text = data[2 * at : 2 * at + value]
            at += (value + 1) // 2
            if (match := _RESOLUTION.match(text)) and float(match[1]) >= _limits.MIN_RATE_HZ:
                fs = float(match[1])
        elif code <= _LAST_CODE:
            time += value
            if code and (code, time) != (_NOTE, 0):  # notes at time 0 are the file's own definitions
                samples.append(time)
                codes.append(code)
        elif code < _SKIP:
            break
    if at >= len(words) or any(data[2 * at :]):
        raise ReadError("the annotation file is truncated or damaged.", file=member)
    symbols = np.array(list(_SYMBOLS.ljust(_LAST_CODE + 1, "?")))[np.array(codes, np.intp)]
    return pd.DataFrame({"sample": np.array(samples, np.int64), "symbol": symbols}), fs
