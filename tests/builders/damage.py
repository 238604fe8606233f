"""Files as accidents leave them."""

import re

_ABSURD = (b"0", b"-1", b"", b"99999999999", b"9" * 30, b"1e999", b"nan", b"1.5")


def damaged(data, chance, word=b"?"):
    """`data` with one kind of damage, chosen by `chance`, a `random.Random`. `word` may land where a number was."""
    # Headers and directories lie at the ends, so most damage goes there.
    near = min(len(data), chance.choice([64, 600, len(data)]))
    at = chance.randint(0, near) if chance.random() < 0.7 else len(data) - chance.randint(0, near)
    length = chance.choice([1, 2, 4, 40])
    number = re.compile(rb"\d+").search(data, at)
    match chance.randrange(6):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + data[at + length :]
        case 2:
            return data[:at] + bytes([chance.choice([0, 127, 255])]) * length + data[at + length :]
        case 3 | 4 if number:
            return data[: number.start()] + chance.choice([*_ABSURD, word, word]) + data[number.end() :]
    return data[:at] + chance.randbytes(length) + data[at + length :]
