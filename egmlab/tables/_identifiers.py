"""Which columns may identify a person. It errs towards yes, and never replaces a person's look."""

import re
from collections.abc import Sequence
from enum import StrEnum

from egmlab.tables._cells import words


class Identifier(StrEnum):
    NAME = "name"
    CODE = "code"  # a record, case, insurance or serial number
    BIRTH_DATE = "birth_date"
    CONTACT = "contact"
    ADDRESS = "address"
    FREE_TEXT = "free_text"


# English, German, French, Spanish, Italian, Portuguese, Dutch, the Nordic languages and Polish, without accents.
# Each is matched against a header's words, joined by spaces.
_HEADERS = {
    Identifier.BIRTH_DATE: r"\w*birth\w*|dob|d o b|yob|born|geb|gebur\w+|gebo\w+|naissance|ddn|nee? le|nacimiento"
    r"|nascita|nascimento|nato il|fodelse\w*|fodsels(?:dato|ar)|syntyma\w*|urodzenia",
    Identifier.CONTACT: r"\w*phone|tel|tele[fp]h?o\w+|tlf|fax|mobile?|handy|movil|cellulare|telemovel|portable"
    r"|e?mail|courriel|correo|epost|contact(?! force)|kontakt|url",
    Identifier.ADDRESS: r"\w*add?ress?e?n?|street|city|town|zip\w*|post\w*code|postal|county|\w*strasse|anschrift"
    r"|wohnort|ort|plz|postleitzahl|ville|rue|commune|direccion|domicili[oe]|calle|ciudad|indirizzo|citta|comune"
    r"|residen\w+|morada|endereco|cidade|straat|woonplaats|postn\w+|osoite|ulica|miasto",
    Identifier.NAME: r"\w*names?|\w*naam|\w*namn|\w*navn|\w*nimi|nom|prenoms?|nombre(?! d)|apellidos?|nome|cognome"
    r"|nominativo|sobrenome|apelido|imie|nazwisko|initial(?:s|en|es)|iniciales|iniziali|iniciais|operator|operat\w+r"
    r"|operatore|operador|physician|doctor|surgeon|cardiologist|nurse|\w*arzt|untersucher|medecin|medico|lekarz|kin",
    Identifier.CODE: r"ids?|(?:pat|patient|patienten|subject|study|case|fall|record)(?:id|n[or]|num\w*)|pid|uu?id|mrn"
    r"|identif\w+|ssn|nhs|insurance|versicher\w+|accession|serial|passport|\w*nummer|ipp|nip|nir|dossier|secu|nhc"
    r"|dni|nie|nif|historia clinica|expediente|codice fiscale|cartella|nosologico|utente|bsn|cpr|pesel|hetu|ahv|svnr"
    r"|(?:patient\w*|pat|record|hospital|case|fall|chart|subject|study|security) (?:n[or]?|num\w*|code)"
    r"|(?:n[or]?|num\w*|cod\w+) (?:de |du |del |di |do )?(?:patient|pa[cz]iente|pacjenta|historia|processo)"
    r"|^(?:patient(?:in)?|pa[cz]iente|pacjent|subject|participant|proband)$",
    Identifier.FREE_TEXT: r"comments?|notes?|remarks?|\w*merkung\w*|kommentar\w*|notiz\w*|freitext|commentaires?"
    r"|remarques?|comentarios?|observa[ct]\w+|notas?|commenti|opmerking\w*|uwagi",
}
_HEADER_PATTERNS = {kind: re.compile(rf"\b(?:{pattern})\b") for kind, pattern in _HEADERS.items()}

_EMAIL = re.compile(r"[^\s@]@[\w-]+\.\w|https?://")
_PHONE = re.compile(r"(?:\+|\(?0|\([0-9]{3}\))[0-9][0-9 ()/.-]{6,}[0-9]|\(?[0-9]{3}\)?[ .-][0-9]{3}[ .-][0-9]{4}")
_STREET = re.compile(
    r"(?i)(?:stra(?:ss|ß)e|str\.|weg|straat|gatan|vej) ?[0-9]|[0-9],? (?:rue|avenue|boulevard)\b"
    r"|[0-9] \w+ (?:street|road|lane|st|rd|ave)\b|^(?:via|calle|rua|ul\.) .*[0-9]"
)
_CODE = re.compile(r"[A-Za-z]{0,8}[ _/-]?[0-9]{3,}[\w /.-]*|(?=.*[0-9].*[0-9].*[0-9])[\w/-]{6,}")
_LONG_NUMBER = re.compile(r"[0-9]{6,}(?:\.0)?|0[0-9]{2,}")
_PARTIAL_DATE = re.compile(
    r"\b[0-9]{1,2}[./-](?:[0-9]{1,2}[./-][0-9]{2}|(?:19|20)[0-9]{2})|(?:19|20)[0-9]{2}-[01][0-9]"
)
_TITLED = re.compile(r"(?:Mrs?|Ms|Dr|Prof|Herr|Frau|Mme|Sra?|Sig|Dott)\.? \w")


def by_header(header: str) -> Identifier | None:
    text = " ".join(words(header[:200]))
    return next((kind for kind, pattern in _HEADER_PATTERNS.items() if pattern.search(text)), None)


def among_numbers(cells: Sequence[str]) -> Identifier | None:
    if _most(cells, _LONG_NUMBER) and len(set(cells)) > len(cells) / 4:
        return Identifier.CODE
    return Identifier.CONTACT if _most(cells, _PHONE) and not any("." in cell for cell in cells) else None


def among_words(cells: Sequence[str], *, is_category: bool) -> Identifier | None:
    cells = [cell[:200] for cell in cells]
    if any(_EMAIL.search(cell) for cell in cells):
        return Identifier.CONTACT
    if _most(cells, _PHONE) and not _most(cells, _LONG_NUMBER):
        return Identifier.CONTACT
    if _most(cells, _CODE):
        return Identifier.CODE
    if any(_STREET.search(cell) for cell in cells):
        return Identifier.ADDRESS
    # "Atrial Flutter" is written like a name, but comes back row after row.
    seldom_repeated = len(set(cells)) > len(cells) / 3
    if any(_TITLED.match(cell) for cell in cells) or (seldom_repeated and sum(map(_is_name, cells)) > len(cells) / 2):
        return Identifier.NAME
    if not is_category or any(_PARTIAL_DATE.search(cell) for cell in cells):
        return Identifier.FREE_TEXT
    return None


def _most(cells: Sequence[str], pattern: re.Pattern[str]) -> bool:
    return sum(1 for cell in cells if pattern.fullmatch(cell)) > len(cells) / 2


def _is_name(cell: str) -> bool:
    parts = [part for part in re.split(r"[ ,.^'’-]+", cell) if part]
    return 2 <= len(parts) <= 5 and "".join(parts).isalpha() and parts[0][0].isupper() and parts[-1][0].isupper()
