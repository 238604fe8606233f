"""Dates in the spellings of the main European languages."""

import re
from datetime import date, datetime, timedelta
from typing import Literal

from egmlab.tables._cells import fold, words

DateOrder = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
Readings = dict[DateOrder, datetime]  # a cell's date under each order in which it is one

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari stycznia",
    "february februar fevrier febrero febbraio fevereiro februari lutego",
    "march marz maerz mrz mars marzo marco maart mrt marts marca",
    "april avril abril aprile kwietnia",
    "may mai mayo maggio maio mei maj maja",
    "june juni juin junio giugno junho czerwca",
    "july juli juillet julio luglio julho lipca",
    "august aout agosto augustus augusti sierpnia",
    "september septembre septiembre settembre setembro wrzesnia",
    "october oktober octobre octubre ottobre outubro pazdziernika",
    "november novembre noviembre novembro listopada",
    "december dezember decembre diciembre dicembre dezembro grudnia",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"  # juin or juillet
}
_TIME = re.compile(
    r"(?:t|,? +)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|([+-])([0-9]{2}):?([0-9]{2})?)?$"
)
_NUMERIC = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_FILLER = re.compile(r"(?<=[0-9])(?:st|nd|rd|th|er)\b|\b(?:of|de|del)\b|^(?:mon|tues|wednes|thurs|fri|satur|sun)day\b")
_HEADER = re.compile(r"^(?:dates?|data|dato|fecha|dob|born|birthday|geboren|ddn)$|datum$|^birthdate$")


def header_says_date(header: str) -> bool:
    return any(_HEADER.search(word) for word in words(header))


def readings(cell: str) -> Readings:
    if not 6 <= len(cell) <= 60:
        return {}
    text, clock = fold(cell), timedelta()
    if time := _TIME.search(text):
        since_midnight = _clock(time)
        if since_midnight is None:
            return {}
        text, clock = text[: time.start()], since_midnight
    found = {order: _date(*parts) for order, parts in _fields(text).items()}
    return {order: day + clock for order, day in found.items() if day}


def from_number(cell: str) -> Readings:
    """A spreadsheet's count of days (from 1908 on, which leaves out bare years), or 20240131."""
    day = None
    if re.fullmatch(r"[0-9]{8}", cell):
        day = _date(cell[:4], cell[4:6], cell[6:])
    elif re.fullmatch(r"[0-9]{4,5}(?:[.,][0-9]+)?", cell) and 3000 < (days := float(cell.replace(",", "."))) < 73051:
        day = datetime(1899, 12, 30) + timedelta(seconds=round(days * 86400))
    return dict.fromkeys(ORDERS, day) if day else {}


def _fields(text: str) -> dict[DateOrder, tuple[str, str, str]]:
    """Year, month and day."""
    if numeric := _NUMERIC.fullmatch(text):
        first, _, second, third = numeric.groups()
        if len(first) == 4:
            return dict.fromkeys(ORDERS, (first, second, third))
        return {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    parts = re.findall(r"[0-9]+|[^\s0-9,./-]+", _FILLER.sub(" ", text))
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    if (len(parts), len(numbers), len(months)) != (3, 2, 1):
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return dict.fromkeys(ORDERS, (year, str(months[0]), day))


def _date(year: str, month: str, day: str) -> datetime | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    latest = date.today().year + 1
    full_year = int(year) if len(year) == 4 else latest - (latest - int(year)) % 100
    try:
        return datetime(full_year, int(month), int(day)) if 1800 <= full_year < 3000 else None
    except ValueError:
        return None


def _clock(time: re.Match[str]) -> timedelta | None:
    hour, minute, second = int(time[1]), int(time[2]), float((time[3] or "0").replace(",", "."))
    if hour > (12 if time[4] else 23) or minute > 59 or second >= 61:
        return None
    if time[4]:
        hour = hour % 12 + 12 * (time[4] == "p")
    zone = timedelta(hours=int(time[6] or 0), minutes=int(time[7] or 0))
    return timedelta(hours=hour, minutes=minute, seconds=second) - (-zone if time[5] == "-" else zone)
