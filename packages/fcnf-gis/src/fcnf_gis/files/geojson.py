"""GeoJSON, with each value as it was written. GDAL would guess dates, round long ids, and fetch linked systems."""

import json
import re
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from fcnf_gis import wkb
from fcnf_gis.files.entry import Entry, File
from fcnf_gis.files.text import encoding_of
from fcnf_gis.layer import Layer, LayerError, common_type
from fcnf_gis.plane import DEGREES, stated_system

_DOCUMENT_START = re.compile(r"[^\s\x1e\x1a\0]")
_TEXT_OR_SLIP = re.compile(r'("(?:[^"\\]|\\.)*")|//[^\n]*|/\*.*?\*/|,(?=\s*[]}])', re.DOTALL)
"""Finds the comments and the commas before a closing bracket that editing by hand leaves."""


def recognises(file: File) -> bool:
    return file.start.lstrip(b"\xef\xbb\xbf\xfe\xff\0\x1e \t\r\n").startswith((b"{", b"//", b"/*"))


def entries(file: File) -> list[Entry]:
    text, remarks = _text(file)
    documents = _documents(file, text)
    whole = documents[0] if len(documents) == 1 and "features" in documents[0] else {}
    features = [feature for document in documents for feature in _features(file, document)]
    rows = [row if isinstance(row := feature.get("properties"), dict) else {} for feature in features]
    columns = {title: [row.get(title) for row in rows] for title in dict.fromkeys(key for row in rows for key in row)}
    given_ids = [feature.get("id") for feature in features]
    if any(isinstance(each, str) for each in given_ids) and "id" not in columns:
        columns = {"id": given_ids} | columns
    ids = next(filter(_are_ids, (given_ids, columns.get("id", []))), range(len(features)))
    shapes = np.fromiter((wkb.of_geojson(feature.get("geometry")) for feature in file.paced(features)), object)

    description, name = str(whole.get("description") or ""), str(whole.get("name") or file.path.stem)
    if (crs := _crs(documents[0].get("crs"))) is None:
        remarks.append("its member 'crs' names no known coordinate system; it is taken to be in degrees, if it can be")
    layer = Layer(file.place, crs or DEGREES, shapes, columns, list(ids), description, remarks)
    return [Entry(name, common_type(shapes), tuple(columns), lambda place: replace(layer, place=place), description)]


def _text(file: File) -> tuple[str, list[str]]:
    content = file.path.read_bytes()
    encoding: str = json.detect_encoding(content)
    remarks: list[str] = []
    if encoding == "utf-8":
        encoding, remarks = encoding_of(content, None, file.encoding)
    try:
        return content.decode(encoding), remarks
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        remark = f"has bytes that are not {encoding}, first in line {line}; they become \ufffd"
        return content.decode(encoding, "replace"), [*remarks, remark]


def _documents(file: File, text: str) -> list[dict[str, Any]]:
    """Returns the one object that most files hold, or the many of a file with a feature on each line."""
    ticks = file.paced(repeat(None))
    decoder = json.JSONDecoder(strict=False, object_hook=lambda members: next(ticks) or members)

    def parsed(text: str) -> list[dict[str, Any]]:
        documents, end = list[dict[str, Any]](), 0
        while (found := _DOCUMENT_START.search(text, end)) or not documents:
            start = found.start() if found else end
            document, end = decoder.raw_decode(text, start)
            if not isinstance(document, dict):
                raise json.JSONDecodeError("", text, start)
            documents.append(document)
        return documents

    try:
        try:
            return parsed(text)
        except json.JSONDecodeError:
            return parsed(_TEXT_OR_SLIP.sub(lambda found: found[1] or re.sub(".", " ", found[0]), text))
    except json.JSONDecodeError as error:
        raise file.unreadable(f"it stops being JSON in line {error.lineno}, at letter {error.colno}") from None
    except (RecursionError, ValueError):
        raise file.unreadable("its brackets are nested too deeply, or a number is too long") from None


def _features(file: File, document: dict[str, Any]) -> list[dict[str, Any]]:
    if "coordinates" in document or "geometries" in document:
        return [{"geometry": document}]
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise file.unreadable("it is JSON, but not GeoJSON, for it has no list of features")
    for number, feature in enumerate(features, 1):
        if feature is not None and not (isinstance(feature, dict) and feature.get("type") == "Feature"):
            raise LayerError(f"{file.place}: entry {number} of its features must have the type 'Feature', spelt so")
    return list(filter(None, features))


def _are_ids(cells: list[Any]) -> bool:
    return set(map(type, cells)) == {int} and len(set(cells)) == len(cells)


def _crs(member: object) -> str | None:
    """Returns the system that GeoJSON's first version could state. A link counts only if it shows the code."""
    if not isinstance(member, dict) or not isinstance(facts := member.get("properties"), dict):
        return stated_system(member) if isinstance(member, str) else DEGREES
    if code := re.search(r"(?i)epsg/(?:0/)?(\d+)", str(facts.get("href") or facts.get("url"))):
        return stated_system(f"EPSG:{code[1]}")
    return stated_system(str(facts.get("name") or facts.get("urn") or f"EPSG:{facts.get('code')}"))
