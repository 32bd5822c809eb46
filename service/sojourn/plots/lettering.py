"""Words and numbers as they stand in a picture."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

# XML cannot hold most control characters, and the marks of direction would turn the words around them.
_UNFIT = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def plain(text: str) -> str:
    return _UNFIT.sub("\ufffd", " ".join(text.split()))


def width(text: str) -> float:
    """In ordinary letters."""
    return sum(map(_width, text))


def _width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.9
    return 1.6 if letter in "MWmw@%" else 1.25 if letter.isupper() else 0.6 if letter in " ijl.,:'" else 1.05


def fitted(text: str, room: float) -> str:
    """Cut in the middle, since names often differ only at their ends."""
    text = plain(text)
    if width(text) <= room:
        return text
    return f"{_start(text, room * 2 / 3 - 1)}…{_start(text[::-1], room / 3 - 1)[::-1]}"


def lines(text: str, room: float) -> Iterator[str]:
    text = plain(text)
    while text:
        line = _start(text, room)
        line = line.rpartition(" ")[0] or line if len(line) < len(text) else line
        yield line
        text = text[len(line) :].lstrip()


def _start(text: str, room: float) -> str:
    for index, letter in enumerate(text):
        if (room := room - _width(letter)) < 0:
            return text[:index]
    return text


def numbers(values: Sequence[float]) -> list[str]:
    """With as few digits as tell the ticks of an axis apart."""
    for digits in range(6, 18):
        labels = [_number(value, digits) for value in values]
        if len(set(labels)) == len(set(values)):
            break
    return labels


def _number(value: float, digits: int) -> str:
    text = f"{value:,.0f}" if 1e5 <= abs(value) < 1e10 and value == round(value) else f"{value + 0.0:,.{digits}g}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text).replace("-", "−")
