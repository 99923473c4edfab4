"""Keeping text from being run. A spreadsheet takes a cell of a CSV file that begins like a formula for one.

An apostrophe before such text keeps it text, and is taken off again. A spreadsheet that expects another separator
also begins a cell after each separator and line break inside ours, so those places are guarded too.
"""

import re

from fcnf.formats.tables.cells import readings

_AT_THE_START = re.compile(r"""'*(?:[\t\r\n ]*[=+\-@].|[ "]*[=@])""", re.DOTALL)
_BREAKS = r"\n\r;,\t|"
# Lists of coordinates are left as they are, so that other programs can still read them.
_HARMLESS = rf"(?:[0-9.]++(?:[eE][+-]?[0-9]++)?(?: ++-?[0-9.]++(?:[eE][+-]?[0-9]++)?)*+)?[ )\]}}]*+(?:[{_BREAKS}]|\Z)"
_FORMULA = rf"""(?='*+[ "]*+(?:[=@]|[+-](?!{_HARMLESS})))"""
_UNGUARDED = re.compile(rf"([{_BREAKS}]){_FORMULA}")
_GUARDED = re.compile(rf"([{_BREAKS}])'{_FORMULA}")

MAY_BE_GUARDED = rf"(?:^|[{_BREAKS}])'"


def guarded(text: str) -> str:
    text = _UNGUARDED.sub(r"\1'", text)
    return f"'{text}" if _AT_THE_START.match(text) and not readings(text) else text


def unguarded(text: str) -> str:
    if "'" not in text:
        return text
    return _GUARDED.sub(r"\1", text[1:] if text[0] == "'" and _AT_THE_START.match(text) else text)
