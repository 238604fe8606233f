import re
import unicodedata


def ascii_line(text: str) -> str:
    """One line of printable ASCII, for a header that has no way to quote."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return re.sub(r"[^ -~]", "?", " ".join(letters.split()))
