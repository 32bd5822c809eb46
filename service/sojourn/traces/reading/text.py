"""From bytes in any usual encoding to text with one kind of line end."""

import codecs
import re
from collections.abc import Iterable

import charset_normalizer

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]
_SAMPLE_BYTES = 2**16
# Byte-order marks recur where files were joined, NULs pad fixed-width exports, and DOS ends a file with Ctrl-Z.
_INVISIBLE = "\ufeff\0\x1a"


def decode(data: bytes, expected: Iterable[str]) -> str:
    """`expected` are words that the caller says are in the file, which tell one code page from another."""
    text = data.decode(_encoding(data, expected), errors="replace")
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _encoding(data: bytes, expected: Iterable[str]) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    opening = data[:1024]
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if abs(even - odd) > len(opening) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return _legacy_encoding(data, error.start, [word for word in expected if not word.isascii()])
    return "utf-8"


def _legacy_encoding(data: bytes, first_fault: int, expected: list[str]) -> str:
    """A wrong guess garbles letters only: digits and separators are the same in all of these."""
    for encoding in ["utf-8", *_CODE_PAGES] if expected else []:
        text = data.decode(encoding, errors="replace").casefold()
        if all(word.casefold() in text for word in expected):
            return encoding
    start = max(0, first_fault - _SAMPLE_BYTES // 2)
    sample = data[start : start + _SAMPLE_BYTES]
    as_utf8 = sample.decode(errors="replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", as_utf8)) > as_utf8.count("\ufffd"):
        return "utf-8"
    # A few scattered accents are too little for a statistical guess, and nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    guess = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"
