"""Which encoding a layer's text is in, whatever its file says."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fcnf_gis.layer import Layer

_UNICODE, _WESTERN, _SPOILT = "utf-8", "cp1252", "\ufffd"
_SOUND_FOR_EACH_SPOILT = 4
"""Text that no one has called UTF-8 is that if so many of its letters beyond ASCII read well for each that does not."""


class Undecoded(bytes):
    """A cell of text, as the file has it."""


def encoding_of(text: bytes, stated: str | None, given: str | None, usual: str | None = None) -> tuple[str, list[str]]:
    """Returns the encoding of this text, with remarks for the user.

    Text that reads as UTF-8 is that, for other text hardly ever does. Next comes what the file has `stated`, then what
    the user has `given`, and then the `usual` one for such a file.
    """
    stated, given = (name and codecs.lookup(name).name for name in (stated, given))
    letters = text.decode(_UNICODE, "replace")
    spoilt = letters.count(_SPOILT) - text.count(_SPOILT.encode())
    sound = len(letters) - len(letters.encode("ascii", "ignore")) - spoilt
    doubt = 1 if _UNICODE in (stated, given) else _SOUND_FOR_EACH_SPOILT
    if text.isascii() or (sound >= doubt * spoilt and stated in (None, _UNICODE, _WESTERN, "iso8859-1")):
        return _UNICODE, []
    if stated not in (None, _UNICODE):
        overruled = f"is read as {stated}, as its .cpg file says, and not as {given}; delete that file if it is wrong"
        return str(stated), [overruled] if given not in (None, stated) else []
    if encoding := given or usual:
        return encoding, []
    return _WESTERN, ["is not UTF-8, and is read as Windows-1252; if names look wrong, give its --encoding"]


def undecoded_in(columns: Mapping[str, Sequence[object]]) -> bytes:
    return b"\n".join(cell for cells in columns.values() for cell in cells if isinstance(cell, Undecoded))


def decoded(layer: Layer, encoding: str, remarks: Sequence[str]) -> Layer:
    """Returns the layer with its text decoded. A letter that cannot be is replaced, with a remark on its place."""
    columns, remarks = {}, [*layer.remarks, *remarks]
    for title, cells in layer.columns.items():
        columns[title] = [cell.decode(encoding, "replace") if isinstance(cell, Undecoded) else cell for cell in cells]
        spoilt = (row for row, cell in enumerate(columns[title]) if isinstance(cell, str) and _SPOILT in cell)
        if (row := next(spoilt, None)) is not None:
            first = f"first at feature {layer.id_of(row)}"
            remarks.append(f"the column {title!r} has bytes that are not {encoding}, {first}; they become {_SPOILT}")
    return replace(layer, columns=columns, remarks=remarks)


def as_unicode(layer: Layer, given: str | None) -> Layer:
    """Decodes a layer whose format asks for UTF-8, which not every program heeds."""
    return decoded(layer, *encoding_of(undecoded_in(layer.columns), _UNICODE, given))
