"""Text files as people and their programs save them, and as accidents leave them."""

import unicodedata

from hypothesis import strategies as st


def _mixed_line_ends(text):
    return "".join(line + ("\r\n" if number % 2 else "\n") for number, line in enumerate(text.splitlines())).encode()


def _line_of_spaces(text):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:-2], "   \n", *lines[-2:]]).encode()


# Each takes text whose lines end in "\n".
SAVED_AS = {
    "utf-8": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-no-mark": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "nfd": lambda text: unicodedata.normalize("NFD", text).encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "mixed-line-ends": _mixed_line_ends,
    "no-final-newline": lambda text: text.rstrip("\n").encode(),
    "trailing-blank-lines": lambda text: (text + "\n\n\n").encode(),
    "trailing-spaces": lambda text: text.replace("\n", "  \n").encode(),
    "line-of-spaces": _line_of_spaces,
}

_TROUBLE = [b"\n", b",", b";", b'"', b"-", b"0", b"9" * 30, b"1e999", b"nan", b"\x00", b"\xff", b"\xc2\xb2", b" ", b""]


@st.composite
def damaged(draw, data):
    """`data` with a few spans replaced, and perhaps cut short."""
    data = bytearray(data)
    for _ in range(draw(st.integers(0, 4))):
        random = draw(st.randoms(use_true_random=True))
        at = random.randrange(min(len(data), random.choice([600, len(data)])) + 1)
        replacement = draw(st.sampled_from(_TROUBLE) | st.binary(min_size=1, max_size=4))
        data[at : at + draw(st.sampled_from([len(replacement), 0, 1, 20]))] = replacement
    if draw(st.booleans()):
        del data[draw(st.randoms(use_true_random=True)).randrange(len(data) + 1) :]
    return bytes(data)
