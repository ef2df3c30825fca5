"""Decode a text file however it was saved."""

import codecs

from netlists.errors import NetlistError

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
ENCODINGS = (*(encoding for _, encoding in _MARKS), "cp1252")
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or " " for byte in range(0x80, 0xA0)}


def unix_lines(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def characters(data: bytes, name: str) -> tuple[str, str, bool]:
    """The text with its own line ends, its encoding (UTF-8, -16, -32 or Windows-1252), and whether it has a mark."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding = marked or _unmarked(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise NetlistError(
                f"broken {encoding.upper()} at byte {error.start}", place=name, remedy="save it as UTF-8"
            ) from None
        text = "".join(map(_legacy_line, data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
        encoding = marked or "cp1252"
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise NetlistError(
            "this is not a text file (it holds zero bytes)", place=name, remedy="save it as plain text, in UTF-8"
        )
    return text, encoding, marked is not None


def _unmarked(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, by where the zero bytes of plain letters lie."""
    start = data[:4096]
    if len(data) % 4 == 0 and start.strip(b"\0"):
        for encoding, high, low in (("utf-32-le", 3, 0), ("utf-32-be", 0, 3)):
            middle = start[1::4].count(0) + start[2::4].count(0)
            if not any(start[high::4]) and middle * 8 > len(start) * 3 and start[low::4].count(0) * 16 < len(start):
                return encoding
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) * 8 <= len(start) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _legacy_line(line: bytes) -> str:
    """Line by line, since a file edited on two systems mixes UTF-8 with Windows-1252."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("latin-1").translate(_WINDOWS_1252)
