from numbers import Integral


def check_whole_number(name: str, value: int, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"`{name}` must be a whole number, {least} or more, but is {value!r}.")
