"""Age, sex and the type of arrhythmia, as tables name and spell them."""

import re
from collections.abc import Iterable
from enum import StrEnum

from egmlab import tables
from egmlab.anonymization import fold
from egmlab.procedure import Diagnosis, Sex
from egmlab.readers._facts import diagnosis_in


class Role(StrEnum):
    """What a column tells of the patient, beside being kept."""

    NONE = "none"
    AGE = "age"
    BIRTH_DATE = "birth_date"
    SEX = "sex"
    DIAGNOSIS = "diagnosis"


_AGE = r"(?:(?:patient|patienten|lebens)?(?:age|alter)|edad|eta|idade|leeftijd|alder|ika|wiek)"
_YEARS = r"(?: in)?(?: (?:y|yrs?|years?|jahren?|ans|anos|anni|jaar))?"
_AT_PROCEDURE = r"(?: (?:at|bei) (?:the |index )?(?:procedure|ablation|baseline|inclusion|enroll?ment|eingriff))?"
_ARRHYTHMIA = r"(?:arr?h?yth?mi[ae]|arr?itmia|rhythm|rhythmusstorung|diagnos\w+|dx|indi[ck]ation)"
_HEADERS = {
    Role.AGE: rf"{_AGE}{_AT_PROCEDURE}{_YEARS}",
    Role.SEX: r"(?:sex|gender|geschlecht|sexe|sexo|sesso|genero|geslacht|kon|kjonn|plec|sukupuoli)(?: [fmw] [fmw])?",
    Role.DIAGNOSIS: rf"(?:(?:type|tipo|art) (?:of|d|de|di|der) |primary |main )?{_ARRHYTHMIA}(?: ?type?)?",
}
_UNITS_A_YEAR = {r"mo|months?|monaten?|mois|meses|mesi": 12, r"weeks?|wochen": 52, r"days?|tagen?|jours|dias": 365}

_FEMALE = "f w k female woman weiblich frau femme feminin femenino feminino mujer mulher femmina donna vrouw kvinna"
_MALE = "h male man mannlich maennlich mann homme masculin masculino hombre homem varon maschio uomo mand"
_SEXES = dict.fromkeys(_FEMALE.split(), Sex.FEMALE) | dict.fromkeys(_MALE.split(), Sex.MALE)
_IN_ENGLISH = {
    r"\bnon[- ]?(?:paroxysmal|valvular)\b": "",
    r"\b(?:paf|pe(?:rs?)?af|psaf|lspaf|vhf|fa|vorhofflimmern)\b|\bfibril+a\w+ (?:atrial|auri\w+)e?\b": "af",
    r"\bvorhofflattern\b|\baflut\b": "flutter",
    r"^at$|\b(?:focal|left|right) at\b|\batriale tachykardie\b|\btachycardie atriale\b": "atrial tachycardia",
    r"^sr$|\bsinusrhythmus\b": "sinus rhythm",
    r"\b(?:keine?|ohne|verdacht|v\.a\.|sans|pas|sin|senza)(?!\w)": "no",
}


def role_of(column: tables.Column) -> Role:
    if column.identifier is tables.Identifier.BIRTH_DATE and column.type is tables.ColumnType.DATE:
        return Role.BIRTH_DATE
    return next((role for role, header in _HEADERS.items() if re.fullmatch(header, _words(column))), Role.NONE)


def names_an_age(column: tables.Column) -> bool:
    """Any age, such as "Age at onset"."""
    return bool(re.search(rf"\b{_AGE}\b", _words(column)))


def units_a_year(column: tables.Column) -> int:
    said = f"{_words(column)} {fold(column.unit)}"
    return next((count for unit, count in _UNITS_A_YEAR.items() if re.search(rf"\b(?:{unit})\b", said)), 1)


def sexes(spellings: Iterable[str], header: str) -> dict[str, Sex]:
    """Those that leave no doubt. "M" is a woman in Spain, "V" is one in the Netherlands, and 1 may be either."""
    folded = {each: fold(each) for each in spellings}
    seen, known = set(folded.values()), dict(_SEXES)
    if fold(header) == "geslacht":
        known |= {"m": Sex.MALE, "v": Sex.FEMALE}
    elif "f" in seen or not (seen & {"h", "v"} or fold(header) in ("sexo", "genero")):
        known["m"] = Sex.MALE
    elif "h" in seen:
        known["m"] = Sex.FEMALE
    return {spelling: known[word] for spelling, word in folded.items() if word in known}


def diagnosis(text: str) -> Diagnosis | None:
    stated = fold(text)
    for pattern, english in _IN_ENGLISH.items():
        stated = re.sub(pattern, english, stated)
    return diagnosis_in([f"diagnosis: {stated}"])


def _words(column: tables.Column) -> str:
    return column.key.replace("_", " ")
