"""The text in a file's bytes, whichever common encoding it was saved in."""

import codecs
import re

from forecasting.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The spaces and quotation marks that a web page or a word processor puts in place of those typed.
AS_TYPED = str.maketrans("\u00a0\u202f\u2009\u3000“”„‘’", "    " + '"""' + "''", "\u200b\ufeff")
_UNDECODED = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode_text(data: bytes, name: str, encoding: str | None = None, *, can_name: bool = True) -> str:
    """Text in UTF-8, UTF-16, UTF-32, Windows-1252 or Shift-JIS needs no `encoding`. It loses its mark."""
    encoding = _marked_encoding(data) or encoding
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeError as error:
        if encoding:
            place = getattr(error, "start", 0)
            raise InputError(f"{name} is not valid {encoding} at byte {place}: it may be cut off.") from None
    text = data.decode("utf-8", "surrogateescape").lstrip("\ufeff")
    # Western words have an accent here and there; a run of them is another script's code page.
    if other_script := re.search("[\udc80-\udcff][^\x00-\x7f]{3}|([\udc81-\udc9f].){3}", text):
        if japanese := _shift_jis(data):
            return japanese
        line = text.count("\n", 0, other_script.start()) + 1
        raise InputError(
            f"{name}, line {line}: the text is in an unknown encoding; "
            f"save it as UTF-8{', or name the encoding with --encoding' * can_name}."
        )
    return _UNDECODED.sub(lambda found: _WESTERN[ord(found[0])], text)


def _shift_jis(data: bytes) -> str | None:
    """Other code pages often decode as Shift-JIS too, but into half-width kana and rare characters."""
    text = data.decode("cp932", "replace")
    is_japanese = re.search("[ぁ-ヶ万日時電需実]", text) and not re.search("[\ufffd\uff61-\uff9f]", text)
    return text if is_japanese else None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > 0.7 * len(zeros) and others.count(0) < 0.1 * len(others):
            return encoding
    return None
