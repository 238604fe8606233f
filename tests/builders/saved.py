"""Text files as people and their programs save them."""

import unicodedata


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
