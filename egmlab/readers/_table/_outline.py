"""Whether a text is a table of samples, and what its first lines say of it."""

import itertools
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from egmlab.readers import _rows, channels
from egmlab.recording import ChannelKind
from egmlab.tables import _numbers
from egmlab.tables._cells import fold, is_missing, words

ONE_COLUMN = "\x1f"
SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "min": 60.0}
ARBITRARY = {"a.u.", "au", "a.u", "arbitrary", "counts", "adu", "adc"}
_MIN_ROWS = 20  # of a table that does not say what it is
_TIME = re.compile(r"t|(elapsed )?time( ?stamps?)?|times|zeit|temps|tiempo|tempo|tijd|tid|czas")
_INDEX = re.compile(r"|n|nr|no|idx|index|row|unnamed 0|samples?( (n[or]?|number|index))?")
_OF_PEOPLE_OR_PLACES = {
    *("id", "patient", "mrn", "age", "sex", "gender", "alter", "edad", "eta", "sexe", "sexo", "bmi", "outcome"),
    *("label", "class", "tag", "z", "point", "lesion", "site", "segment", "window", "date", "year"),
}
_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|srate|sfreq|abtast(?:rate|frequenz)|frequence d.echantillonnage"
    r"|frecuencia de muestreo|frequenza di campionamento)[ _]?[(\[]?(k?hz)?[)\]]?[\s:=,;\"]+"
    r"([0-9](?:[0-9.,]|[ '](?=[0-9]{3}))*(?:e\+?[0-9]+)?)\s*(k?hz)?"
)
_UNIT = re.compile(r"(?i)(?<!time )(?<!time_)\b(?:units?|einheit|unit[éeà]s?|unidad)[\s:=,;\"]+([^\s,;\"]+)[\s,;\"]*$")
_OTHER_FORMAT = re.compile(r"[{<]|\[[\[{]*$|\[\[|ply$|OFF$|# vtk|#TriangulatedMesh")  # JSON, XML and meshes
_LABELS = re.compile(r"(?i)#\s*labels\s*:=(.*)")
_NAME_AND_UNIT = re.compile(r"(.*?)(?:\s*[(\[]([^(\[]*)[)\]]|(?:^|[ _/,]+)(?:in )?([^ _/]+))")


@dataclass
class Column:
    index: int
    name: str
    unit: str
    first: list[str]  # its first cells

    @property
    def is_time(self) -> bool:
        key = " ".join(words(self.name))
        return bool(_TIME.fullmatch(key)) or (not key and fold(self.unit) in SECONDS) or self.is_clock

    @property
    def is_clock(self) -> bool:
        return all(not math.isnan(_rows.clock_seconds(cell)) for cell in self.first)

    @property
    def is_numeric(self) -> bool:
        present = [cell for cell in self.first if not is_missing(cell)]
        return sum(map(_is_value, present)) >= len(present) / 2 and bool(present or self.name)

    @property
    def counts_rows(self) -> bool:
        """Whether it only rises, by even steps, and has no name that says it is a signal."""
        values = [_rows.number(cell) for cell in self.first]
        steps = [after - before for before, after in itertools.pairwise(values)]
        is_even = len(steps) > 1 and all(0 <= step <= 2.01 * (values[-1] - values[0]) / len(steps) for step in steps)
        return is_even and values[-1] > values[0] and bool(_INDEX.fullmatch(" ".join(words(self.name))))

    @property
    def typed_unit(self) -> str:
        return next((each.unit for each in map(_numbers.number, self.first) if each and each.unit), "")


@dataclass
class Outline:
    first_line: int
    separator: str
    width: int
    signals: list[Column]
    time: Column | None
    counters: list[Column]
    texts: list[Column]
    titles: list[str]
    fs: float | None
    says_so: bool  # it has a rate, times, or a channel's usual name


def outline(lines: list[str]) -> Outline | None:
    """From a file's first lines; None if they are not those of a table of samples."""
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line.strip(" \t,;|") and line[:3] != "```"]
    numbered = numbered[:400]
    if len(numbered) < 3 or _OTHER_FORMAT.match(numbered[0][1].strip()):
        return None
    separator = _separator([line for _, line in numbered])
    rows = [_rows.cells(line, separator) for _, line in numbered]
    length = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0]
    tail = [row for row in rows[len(rows) // 2 :][-20:] if len(row) == length]
    numeric = [index for index in range(length) if sum(_is_value(row[index]) for row in tail) > len(tail) / 2]
    is_data = [len(row) > max(numeric, default=len(row)) and _is_data([row[at] for at in numeric]) for row in rows]
    if True not in is_data:
        return None
    start = is_data.index(True)
    if sum(is_data[start:]) < max(2, 0.8 * len(is_data[start:])):
        return None
    counting = [str(number) for number in range(length + 1)]  # as columns with no names are often headed
    start += length > 1 and rows[start] in (counting[:-1], counting[1:], ["", *counting[:-2]])
    titles = [line for _, line in numbered[:start]]
    names, units = _header(titles, separator, length, numeric)
    body = [row for row in rows[start : start + 50] if len(row) >= length] or tail
    columns = [Column(at, names[at], units[at], [row[at] for row in body]) for at in range(length)]
    found = _sorted(columns, numbered[start][0], separator, titles)
    keys = {word for column in columns for word in words(column.name)}
    if not found.says_so and (found.texts or len(rows) - start < _MIN_ROWS):
        return None
    has_rate = found.fs is not None or found.time is not None
    if keys & _OF_PEOPLE_OR_PLACES and not (has_rate and any(map(_is_cardiac, found.signals))):
        return None
    return found if found.signals else None


def _sorted(columns: list[Column], first_line: int, separator: str, titles: list[str]) -> Outline:
    times = [column for column in columns if column.is_time and (column.is_numeric or column.is_clock)]
    time = max(times, key=lambda column: (fold(column.unit) in SECONDS, column.is_clock), default=None)
    others = [column for column in columns if column not in times]
    counters = [column for column in others if (column.name or not column.index) and column.counts_rows]
    counters = counters if len(others) > 1 else []
    signals = [column for column in others if column.is_numeric and column not in counters]
    texts = [column for column in others if not column.is_numeric and any(column.first)]
    stated = next((found[1] for line in titles if (found := _UNIT.search(line)) and _is_unit(found[1])), "")
    for column in columns:
        column.unit = column.typed_unit or column.unit or ("" if column in times else stated)
    fs = _rate(titles)
    says_so = fs is not None or time is not None or any(map(_is_cardiac, signals))
    return Outline(first_line, separator, len(columns), signals, time, counters, texts, titles, fs, says_so)


def _is_cardiac(column: Column) -> bool:
    is_voltage = channels.unit_of(column.unit)[0] == "mV"
    return is_voltage or (len(column.name) > 1 and channels.describe([column.name])[0].kind is not ChannelKind.OTHER)


def _is_value(cell: str) -> bool:
    # An accountant's "(5)" or "5-" counts here, so that the file is recognised and its refusal names the line.
    return _numbers.is_number(cell.strip("()").rstrip("-")) or not math.isnan(_rows.clock_seconds(cell))


def _is_data(cells: list[str]) -> bool:
    """Mostly values, so that a stray word in the first row makes an error and not a header."""
    present = [cell for cell in cells if not is_missing(cell)]
    if not present:
        return all(cell.lower() == "nan" for cell in cells)
    values = [cell for cell in present if _is_value(cell)]
    is_numbered_header = all(cell.isdigit() for cell in values)  # such as "time,1,2"
    return len(values) == len(present) or (len(values) > len(present) / 2 and not is_numbered_header)


def _is_unit(text: str) -> bool:
    return _numbers.is_unit(text) or fold(text) in ARBITRARY or channels.unit_of(text)[0] != "a.u."


def _separator(lines: list[str]) -> str:
    body = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in lines[len(lines) // 2 :][-40:]]

    def most(pattern: str) -> bool:
        return sum(1 for line in body if re.search(pattern, line)) > len(body) / 2

    for separator in "\t;|":
        if most(re.escape(separator)):
            return separator
    if most(r"[0-9] +[-+0-9]") and not most(r"[0-9][:/-][0-9]+ [0-9]+:|, |,-|\.[0-9]+,"):
        return _rows.BLANKS
    # "0,021" is one number; "12,21" is two, unless the header names only one.
    if all(re.fullmatch(r"[-+]?[0-9]+(,[0-9]+)?(?i:e[-+]?[0-9]+)?", line) for line in body):
        is_named_once = not _is_value(lines[0]) and "," not in lines[0] and _is_value(lines[1])
        if is_named_once or any(re.search(r",0[0-9]|^-0,|^[^,]*$", line) for line in body):
            return ONE_COLUMN
    return "," if most(",") else ONE_COLUMN


def _header(titles: list[str], separator: str, length: int, numeric: list[int]) -> tuple[list[str], list[str]]:
    """Each column's name and unit."""
    rows = [found[1].strip().split("\t") for line in titles if (found := _LABELS.match(line))]
    for line in titles[-2:]:
        is_remark = re.search(r":=|^[#%].*[:=]", line) or _RATE.search(fold(line)) or _UNIT.search(line)
        if not is_remark and not (length == 1 and line.startswith("#")):
            line = line.lstrip("#%")
            row = _rows.cells(line, separator)
            if separator == _rows.BLANKS and len(row) != length:  # names with spaces, set apart by more
                row = re.split(r"\t|\s{2,}", line.strip())
            rows.append([cell.strip("'") for cell in row])
    rows = [[*row, *[""] * length][:length] for row in rows if len(row) > numeric[-1] and not any(row[length:])]
    units = [""] * length
    if rows:
        bare = ["" if is_missing(cell) else cell.strip("()[]") for cell in rows[-1]]
        known = [_is_unit(cell) for cell in bare if cell]
        # Under a header any unit makes a row of units; alone, "V" and "W" could be names.
        if (all(known) or (len(rows) > 1 and sum(known) > len(known) / 2)) and (len(rows) > 1 or "mV" in bare):
            units = bare
            rows.pop()
    named = [_name_and_unit(cell) for cell in (rows[-1] if rows else [""] * length)]
    return [name for name, _ in named], [own or unit for (_, own), unit in zip(named, units, strict=True)]


def _name_and_unit(title: str) -> tuple[str, str]:
    title = " ".join(unicodedata.normalize("NFKC", title).split())
    if match := _NAME_AND_UNIT.fullmatch(title[:200]):
        name, bracketed, suffix = match.groups("")
        # "ABL d" is not in days, nor "lead V" in volts.
        is_suffix = fold(suffix) in {"mv", "uv", "mmhg", *SECONDS} and (fold(suffix) != "s" or _TIME.match(fold(name)))
        if _is_unit(bracketed) or is_suffix:
            return name, bracketed or suffix
    return title, ""


def _rate(titles: list[str]) -> float | None:
    for line in titles:
        if match := _RATE.search(fold(line[:500])):
            rate, in_khz = _numbers.number(match[2].rstrip(".,")), "khz" in (match[1], match[3])
            if rate and (in_khz or not rate.is_ambiguous):  # "1.000 Hz" has to be asked for
                return min(value for value in rate[:2] if isinstance(value, float)) * (1000 if in_khz else 1)
    return None
