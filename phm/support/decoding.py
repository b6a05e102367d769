"""Text as people save it: any byte-order mark, UTF-16 without one, a Windows code page, any line end."""

import codecs
import re
import warnings
from pathlib import Path
from typing import TextIO

from phm.support.errors import InputError

_PROBE_BYTES = 1 << 16  # a judgement: enough to hold a header, where letters outside ASCII usually are
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    # The few bytes that it leaves undefined stay distinct, so that two names never become one.
    wrong = error.object[error.start : error.end]
    return "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in wrong), error.end


codecs.register_error("phm-windows-1252", _as_windows_1252)


def valid_text(text: str) -> str:
    """With the bytes of a file name that are not UTF-8 spelt out, as \\xe9, so that names stay distinct."""
    try:
        return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:
        return text.encode(errors="backslashreplace").decode()


def printable(text: str) -> str:
    """Also with control characters spelt out, as a terminal would obey them. Line breaks and tabs stay."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: f"\\x{ord(found[0]):02x}", valid_text(text))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def open_text(path: Path, label: object) -> TextIO:
    """Open a text file for reading; `label` names it in messages."""
    with path.open("rb") as file:
        head = file.read(_PROBE_BYTES)
    if encoding := _wide_encoding(head):
        return path.open(encoding=encoding, errors="replace")
    if b"\0" in head:
        raise InputError(
            f"{label}: not text, nor another format that phm reads. Check the file, or export it again."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=len(head) < _PROBE_BYTES)
    except UnicodeDecodeError:
        # No file name here, so that a folder of such files warns once.
        warnings.warn(
            "text that is not UTF-8 was read as Windows-1252; if names look wrong, save it as UTF-8",
            stacklevel=2,
        )
    return path.open(encoding="utf-8-sig", errors="phm-windows-1252")
