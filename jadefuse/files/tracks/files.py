"""A track's file as rows of text. A large log is streamed, and never held whole."""

import codecs
import csv
import io
from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO, TextIO

from jadefuse.errors import InputError
from jadefuse.files import limits
from jadefuse.files.tables import files as table_files
from jadefuse.files.tables.files import Reading, TextRow
from jadefuse.files.text import decode, read_limited, wide_encoding

_STREAMED_FROM = 2**20  # bytes
_HEAD = 2**16  # bytes from which the format and the encoding are told
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def readings(content: bytes | str, sheet: str | None, stack: ExitStack) -> list[Reading]:
    """Every way to see some bytes, or the file at a path. `stack` closes what is opened."""

    def opened() -> BinaryIO:
        if isinstance(content, bytes):
            return io.BytesIO(content)
        return stack.enter_context(open(content, "rb"))

    head = opened().read(_HEAD)
    if head.startswith(b"\x1f\x8b"):
        raise InputError("this file is compressed; unpack it first")
    encoding = _encoding(head)
    start = head.decode(encoding, errors="replace").lstrip()
    if start.startswith("<") and ("<gpx" in start or start.startswith(("<?xml", "<!", "<kml"))):
        from jadefuse.files.tracks import gpx

        raw = opened().read(limits.GPX_BYTES + 1)
        if len(raw) > limits.GPX_BYTES:
            raise InputError(
                f"the file is larger than the limit of {limits.GPX_BYTES >> 20} MB for GPX; "
                "save the track as CSV"
            )
        if sheet is not None:
            raise InputError("only an xlsx file has sheets; remove `sheet`")
        return [Reading(iter(gpx.rows(decode(raw))))]

    is_small = isinstance(content, bytes) and len(content) < _STREAMED_FROM
    if is_small or sheet is not None or head.startswith(_WORKBOOKS):
        return table_files.readings(read_limited(opened()), sheet)
    return [
        Reading(_streamed(io.TextIOWrapper(opened(), encoding, errors="replace"), delimiter))
        for delimiter in "\t;,| "
    ]


def _encoding(head: bytes) -> str:
    if wide := wide_encoding(head):
        return wide
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def _streamed(text: TextIO, delimiter: str) -> Iterator[TextRow]:
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            first, line = line + 1, reader.line_num
            if line > first and any("\n" in cell and cell.count(delimiter) > 1 for cell in cells):
                raise InputError(
                    f"row {first}: a quote opens here and takes in the rows down to {line}; "
                    "close it or remove it"
                )
            yield first, cells
    except csv.Error as error:
        raise InputError(
            f"row {line + 1}: cannot be read as CSV ({error}); is a quote left open?"
        ) from None
