"""Text from bytes, however an editor or a spreadsheet saved it."""

import codecs
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from fcnf.errors import InputError, note
from fcnf.formats.files import read_blocks, read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of UTF-16 give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) // 8 and min(even, odd) <= max(even, odd) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def utf8_blocks(path: Path) -> Iterator[bytes]:
    """The file a block at a time, with no byte-order mark, and recoded if it is UTF-16 or UTF-32."""
    blocks = read_blocks(path)
    first = next(blocks, b"")
    if (encoding := marked_encoding(first)) is None:
        yield from chain([first], blocks)
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chain([first], blocks), encoding))
    except UnicodeError:
        raise InputError(f"{path}: begins as {encoding} text, but does not go on so") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text, with a line feed at each line's end."""
    return read_utf8(path, encoding).decode(errors="surrogatepass")


def read_utf8(path: Path, encoding: str | None = None) -> bytes:
    """The same as UTF-8. The usual file is that already, and a large one is then spared two conversions."""
    content = read_bytes(path).removeprefix(codecs.BOM_UTF8)
    if encoding is not None or not content.isascii() or b"\0" in content or content.startswith(b"PK"):
        content = _text_of(path, content, encoding).encode(errors="surrogatepass")
    if b"\r" not in content:
        return content
    letters = np.frombuffer(content, np.uint8)
    if not content.endswith(b"\r") and (letters[np.flatnonzero(letters == ord("\r")) + 1] == ord("\n")).all():
        return content.replace(b"\r", b"")  # far quicker than a search for two letters
    return content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _text_of(path: Path, content: bytes, encoding: str | None) -> str:
    """Unicode if the file is that, or else in `encoding`. With none, stray bytes are taken as Western Windows text."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook or an archive, not text; a workbook's name must end in .xlsx")
    if marked := marked_encoding(content):
        return _decoded(path, content, marked)
    with suppress(UnicodeError):
        if encoding is None or not content.isascii():
            return content.decode()
    if encoding is not None:
        return _decoded(path, content, encoding)
    note(f"{path}: is not UTF-8, and is read as Windows-1252; if names look wrong, give its --encoding")
    letters = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
    return content.decode(errors="surrogateescape").translate(letters)


def _decoded(path: Path, content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"{path}: is not {encoding} text ({error})") from None
