"""Age, sex, diagnosis and chamber out of free text. Only these, and only from fixed lists, leave it."""

import re

from egmlab.procedure import Diagnosis, Sex

_AGE = re.compile(r"\bage\s*>?\s*[:=]\s*(>\s*)?(\d{1,3})(?:\.\d+)?(?![\d/.-])\s*(d|w|mo)?", re.IGNORECASE)
_SEX = re.compile(r"\b(?:sex|gender)\s*>?\s*[:=]\s*(f|m|female|male)\b", re.IGNORECASE)
_MIT_BIH = re.compile(r"\s*(\d{1,3}|-1|\?) ([MF])(?: \d|\s*$)")  # "69 M 1085 1629 x1"
_DIAGNOSIS = re.compile(r"\b(?:diagnos[ie]s|dx|rhythm)\s*>?\s*[:=]([^<\n]{0,300})", re.IGNORECASE)
_DOUBT = re.compile(r"\b(no|not|non|without|suspected|possible|rule out|r/o|history)\b|\?")
_DIAGNOSES = {
    Diagnosis.ATRIAL_FIBRILLATION: r"atrial fib(rillation)?|a-?fib|af|flutter ?(/|and) ?fib(rillation)?",
    Diagnosis.ATRIAL_FLUTTER: r"(?<!ventricular )flutter|afl",
    Diagnosis.ATRIAL_TACHYCARDIA: r"atrial tachycardia",
    Diagnosis.AVNRT: r"avnrt|av nodal re-?entr(y|ant) tachycardia",
    Diagnosis.AVRT: r"avrt|av re-?entr(y|ant) tachycardia",
    Diagnosis.VENTRICULAR_TACHYCARDIA: r"ventricular tachycardia|vt",
    Diagnosis.SINUS_RHYTHM: r"sinus rhythm|nsr",
}
_CHAMBER = re.compile(r"(?<![a-z])(?:re)*(?:([lr])([av])(?![a-z])|(l|r)(?:eft|ight)[ _-]?(a|v)(?:tri|entric))")
_OLDEST = 125


def possible_age(years: int) -> int | None:
    return years if 0 <= years <= _OLDEST else None


def age_in(comments: list[str]) -> int | None:
    if match := _AGE.search("\n".join(comments)):
        if match[3]:  # days, weeks or months
            return int(match[2]) // {"d": 365, "w": 52, "mo": 12}[match[3].lower()]
        age = int(match[2]) + bool(match[1])  # ">89"
    elif comments and (match := _MIT_BIH.match(comments[0])) and match[1].isdigit():
        age = int(match[1])
    else:
        return None
    return possible_age(age)


def sex_in(comments: list[str]) -> Sex | None:
    if match := _SEX.search("\n".join(comments)):
        return Sex(match[1][0].upper())
    match = _MIT_BIH.match(comments[0]) if comments else None
    return Sex(match[2]) if match else None


def diagnosis_in(comments: list[str]) -> Diagnosis | None:
    """The diagnosis that a labelled field states without doubt, if it is a single one that EGMlab knows."""
    stated = " ; ".join(_DIAGNOSIS.findall("\n".join(comments))).casefold()
    if _DOUBT.search(stated):
        return None
    found = {diagnosis for diagnosis, words in _DIAGNOSES.items() if re.search(rf"\b({words})\b", stated)}
    if found == {Diagnosis.ATRIAL_FIBRILLATION, Diagnosis.ATRIAL_FLUTTER}:
        return Diagnosis.FIBRILLATION_AND_FLUTTER
    return found.pop() if len(found) == 1 else None


def chamber_in(name: str) -> str:
    named = {"".join(letters).upper() for letters in _CHAMBER.findall(name.lower())}
    return named.pop() if len(named) == 1 else ""
