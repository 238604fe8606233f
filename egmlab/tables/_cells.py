"""A cell's text, whatever kind of file it came from."""

import re
import unicodedata
from typing import NamedTuple

SPREADSHEET_ERRORS = frozenset(
    {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#wert!", "#bezug!", "#zahl!", "#valeur!", "#¡valor!"}
)
_MISSING = SPREADSHEET_ERRORS | {
    *("", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "<na>"),
    *("#n/a", "#nv", "#n/d", "n/d", "n.d.", "k.a."),
}
# What a spreadsheet would run, behind any apostrophes that guard it.
FORMULA = re.compile(r"'*(?:[\t\r\0]|\s*[=+\-@＝＋－＠])")
_INVISIBLE = re.compile("[\0\ufeff\u200b]")
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "æ": "ae", "œ": "oe", "ı": "i", "μ": "u"})


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def extent(self) -> int:
        """The number of the last cell that holds anything."""
        return max((number for number, cell in enumerate(self.cells, 1) if cell), default=0)


class StoredNumber(str):
    """The text of what a workbook holds as a number: its point is a decimal point in any country."""

    __slots__ = ()


def clean(text: str) -> str:
    if not text.isascii() or "\0" in text:
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return text.replace("\r\n", "\n").replace("\r", "\n").strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def fold(text: str) -> str:
    """Without letter case and accents."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(header: str) -> list[str]:
    """The folded words of "Patient ID", "patient_id" or "PatientId"."""
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)))
