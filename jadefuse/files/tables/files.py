"""CSV, TSV and xlsx files as rows of text."""

import contextlib
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from jadefuse.errors import InputError
from jadefuse.files import limits
from jadefuse.files.text import decode, likely, quoted

HEADER_WITHIN = 100  # rows from the top
WIDEST_HEADER = 2000  # columns

_WIDEST = 1000  # columns of a sheet that are looked at
_LITERAL_TEXT = re.compile(r'"[^"]*"|\\.')  # in a number format
_NUMERIC = re.compile(r"[-+]?\d[\d.,eE+%-]*")
_SPACES = re.compile(r"(?<![ \t#])[ \t]+(?![ \t(\[%])")  # not after #, nor before a unit
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "cp950", "euc_jp")
_TOO_LONG = f"the table has more rows than the limit of {limits.TABLE_ROWS:,}"

TextRow = tuple[int, list[str]]
"""A row's number, as an editor or a spreadsheet shows it, and its cells."""


class NumberWithUnit(str):
    """The text of a number whose cell format shows a unit beside it."""

    unit: str


class Reading(NamedTuple):
    """One way to see a file as rows: by one delimiter, or as one sheet."""

    rows: Iterator[TextRow]
    sheet: str | None = None


def error_in(name: str, problem: str) -> InputError:
    """A problem with a file, after the file's name."""
    separator = ", " if problem.startswith(("row ", "rows ", "column ")) else ": "
    return InputError(f"{name}{separator}{problem}")


def readings(raw: bytes, sheet: str | None) -> list[Reading]:
    """Every way to see the file. The right one is that in which the columns wanted appear."""
    if raw.startswith(b"PK\x03\x04"):
        return _sheets(raw, sheet)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as xlsx or CSV")
    if sheet is not None:
        raise InputError("only an xlsx file has sheets; remove `sheet`")
    ways = []
    for text in _decodings(raw):
        if text.count("\n") > limits.TABLE_ROWS + 1:
            raise InputError(_TOO_LONG)
        ways += [Reading(_delimited(text, delimiter)) for delimiter in "\t;,|"]
        ways.append(Reading(_spaced(text)))
    return ways


def _decodings(raw: bytes) -> list[str]:
    """The text or, if it is not Unicode, each code page's. A wrong one garbles only names."""
    texts = []
    try:
        texts.append(decode(raw))
    except InputError as error:
        refusal = error
    is_unicode = b"\0" in raw or raw.decode(errors="ignore").encode() == raw
    for encoding in () if is_unicode else _EAST_ASIAN:
        with contextlib.suppress(UnicodeDecodeError):
            texts.append(decode(raw.decode(encoding).encode()))
    if not texts:
        raise refusal
    return texts


def _spaced(text: str) -> Iterator[TextRow]:
    """Columns parted by spaces. A unit in brackets stays with its header."""
    for number, line in enumerate(io.StringIO(text), start=1):
        yield number, _SPACES.split(line.strip())


def _delimited(text: str, delimiter: str) -> Iterator[TextRow]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            if reader.line_num > line + 1 and _swallows_a_row(cells, delimiter):
                raise InputError(
                    f'row {line + 1}: a quote (") is not closed on its line, and takes in the '
                    "rows below; remove it"
                )
            yield line + 1, cells
            line = reader.line_num
    except csv.Error as error:
        raise InputError(f"row {line + 1}: cannot be read as CSV ({error})") from None


def _swallows_a_row(cells: list[str], delimiter: str) -> bool:
    """Whether a later line of some cell has a number as a field, as a row of data would."""
    for cell in cells:
        for line in cell.splitlines()[1:]:
            parts = line.split(delimiter)
            if len(parts) > 1 and any(_NUMERIC.fullmatch(part.strip()) for part in parts):
                return True
    return False


def _sheets(raw: bytes, wanted: str | None) -> list[Reading]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "reading xlsx needs the xlsx extra: pip install '.[xlsx]' in jadefuse's folder "
            "(or pip install openpyxl), or save the sheet as CSV"
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            never_calculated = unpacked <= limits.WORKBOOK_BYTES and _awaits_calculation(archive)
        if unpacked > limits.WORKBOOK_BYTES:
            raise InputError(
                f"unpacked, the workbook passes the limit of {limits.WORKBOOK_BYTES >> 20} MB"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            formulas = None
            if never_calculated:
                formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail in any part of zip or XML reading
        raise _damaged(error) from None
    if wanted is not None and wanted not in sheets:
        raise InputError(f"there is no sheet {quoted(wanted)}{likely(wanted, sheets)}")
    return [
        Reading(_cells(sheets[name], formulas[name] if formulas else None), name)
        for name in sheets
        if wanted in (None, name)
    ]


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Programs that write formulas without working them out ask Excel to do so on opening."""
    if "xl/workbook.xml" not in archive.namelist():
        return False
    return re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")) is not None


def _cells(sheet: Any, formulas: Any) -> Iterator[TextRow]:
    """Given the sheet's `formulas`, one that has no result, or a stand-in 0, is given as text."""
    number = 0
    try:
        sheet.reset_dimensions()  # some programs write wrong ones
        formula_rows: Iterator[Any] = iter(())
        if formulas is not None:
            formulas.reset_dimensions()
            formula_rows = formulas.iter_rows()
        for number, row in enumerate(sheet.iter_rows(), start=1):
            if number > limits.TABLE_ROWS + 1:
                break
            cells = [_text(cell) for cell in row[:_WIDEST]]
            for index, written in enumerate(next(formula_rows, ())[: len(cells)]):
                if written.data_type == "f" and not row[index].value:
                    cells[index] = written.value if isinstance(written.value, str) else "="
            yield number, cells
    except Exception as error:
        raise _damaged(error) from None
    if number > limits.TABLE_ROWS + 1:
        raise InputError(_TOO_LONG)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # The exponent marks the point as decimal. A percent format shows a hundred times the value.
    digits, _, written_exponent = repr(float(value)).partition("e")
    exponent = int(written_exponent or 0)
    style = cell.number_format or ""
    if "%" not in style:
        text = NumberWithUnit(f"{digits}e{exponent}")
        shown = "".join(_LITERAL_TEXT.findall(style.split(";")[0]))
        text.unit = re.sub(r'["\\]', "", shown).strip(" ()[]")
        return text
    if "%" in _LITERAL_TEXT.sub("", style):
        exponent += 2
    return f"{digits}e{exponent}%"


def _damaged(error: Exception) -> InputError:
    return InputError(f"this is not a readable xlsx workbook ({type(error).__name__})")
