"""Which encoding a file is in."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator

import charset_normalizer

# UTF-32's little-endian mark begins with UTF-16's, so it goes first. The marks are later dropped as invisible.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]
_SAMPLE_BYTES = 2**16


def encoding_of(chunks: Callable[[], Iterator[bytes]], expected: Iterable[str]) -> str:
    first = next(chunks())
    for mark, encoding in _MARKS:
        if first.startswith(mark):
            return encoding
    opening = first[:1024]
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if abs(even - odd) > len(opening) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for chunk in chunks():
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
    except UnicodeDecodeError as error:
        return _legacy_encoding(error.object, error.start, [word for word in expected if not word.isascii()])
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
