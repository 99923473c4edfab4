"""Walking through a workbook's XML without keeping it."""

from collections.abc import Mapping
from xml.parsers import expat

from fcnf.formats.deadline import check_deadline

_BLOCK_BYTES = 2**18


class Walker:
    """Tags come without their namespace's prefix, which each program chooses for itself."""

    def walk(self, content: bytes) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = lambda tag, attributes: self.begin(tag.rpartition(":")[2], attributes)
        parser.EndElementHandler = lambda tag: self.end(tag.rpartition(":")[2])
        parser.CharacterDataHandler = self.text
        for start in range(0, len(content), _BLOCK_BYTES):
            if start:
                check_deadline()
            parser.Parse(content[start : start + _BLOCK_BYTES], start + _BLOCK_BYTES >= len(content))

    def begin(self, tag: str, attributes: Mapping[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError

    def text(self, text: str) -> None:
        raise NotImplementedError
