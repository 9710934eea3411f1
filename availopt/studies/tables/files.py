"""From a file to grids of cells. A file may be read several ways, and the header decides between them."""

import codecs
import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from availopt.studies import limits
from availopt.studies.faults import Log, some, suggest

Row = Sequence[object]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# BIFF8's BOOLERR record of an error, or its FORMULA record whose result is one. Each starts with the cell's row.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00(..).\x00..[\x00-\x2a]\x01|\x06\x00.\x00(..).\x00..\x02\x00[\x00-\x2a]\x00..\xff\xff", re.DOTALL
)


@dataclass(frozen=True)
class Grid:
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    delimiter: str | None = None


def locate(folder: Path, name: str) -> Path:
    """A path as written in a study, which may have come from Windows."""
    return folder / name.replace("\\", "/")


def read_bytes(path: Path, most: int = limits.TABLE_BYTES) -> bytes:
    try:
        if not (path.is_file() or path.is_dir()) and path.stat():
            raise ValueError(f"{path} is not an ordinary file; save the data as one.")
        if (size := path.stat().st_size) > most:
            raise ValueError(
                f"{path} is {size / 1e6:,.0f} MB, and the limit is {most / 1e6:,.0f}; "
                "keep large tables in files of their own, with only the rows and columns that are needed."
            )
        return path.read_bytes()
    except FileNotFoundError:
        beside = sorted(other.name for other in path.parent.glob("*.*"))
        raise ValueError(f"there is no file {path}. {suggest(path.name, beside) if beside else ''}".strip()) from None
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}.") from None


def _guess_code_page(data: bytes) -> str:
    # Detectors are unreliable on a few accents amid ASCII, which is nearly always Western Windows text.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data[: 1 << 20]).best()
    return best.encoding if best else "latin-1"


def decode(data: bytes, name: str, log: Log, encoding: str | None = None) -> str:
    encoding = next((marked for mark, marked in _MARKS.items() if data.startswith(mark)), encoding)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"'{encoding}' is not an encoding; try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"the file is not {encoding} text; save it as UTF-8.") from None
        lenient = data.decode("utf-8", "replace")
        if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd"):
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise ValueError(f"the file is UTF-8, but line {line} has a damaged character; type it again.") from None
        text = data.decode(guess := _guess_code_page(data), "replace")
        log.warn(f"{name} is not UTF-8, and was read as {guess}. If its names look wrong, save it as UTF-8.")
    if "\0" in text:
        raise ValueError("the file is not text; save it as UTF-8.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    # Spaces after a closing quote are harmless, but a quote that never closes would swallow the rows below it.
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    done = 0
    try:
        for row in reader:
            yield row
            done += 1
    except csv.Error as error:
        raise ValueError(f"row {done + 1} cannot be read ({error}); check its quotation marks.") from None


def _error_cells(data: bytes) -> list[str]:
    """The reader shows #N/A and its like as empty cells, which would take their defaults. This also checks the size."""
    if data.startswith(_OLD_EXCEL):
        return [f"row {int.from_bytes(row, 'little') + 1}" for row in map(b"".join, _XLS_ERROR.findall(data))]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = limits.sheets_of(archive)
    cells = [cell.decode() for xml in sheets for cell in re.findall(rb'<c r="(\w+)"[^>]* t="e"', xml)]
    return cells + ["its cells"] * any(b':value-type="error"' in xml for xml in sheets)


def _sheets(data: bytes, name: str, log: Log) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    def rows(sheet: str) -> Iterator[Row]:
        if sheet not in loaded:
            try:
                loaded[sheet] = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            except CalamineError as error:
                raise ValueError(f"sheet '{sheet}' cannot be read ({error}); save the workbook again.") from None
        return iter(loaded[sheet])

    loaded: dict[str, Sequence[Row]] = {}
    try:
        if cells := _error_cells(data):
            log.warn(f"{name} has errors such as #N/A in {some(cells)}. They were read as empty cells.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"the workbook cannot be opened ({error}); save it again, with no password.") from None
    return [Grid(partial(rows, sheet), sheet=sheet) for sheet in book.sheet_names]


def grids(path: Path, name: str, log: Log, encoding: str | None) -> list[Grid]:
    """A grid for each sheet of a workbook, or for each delimiter that a text file might have."""
    data = read_bytes(path)
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return _sheets(data, name, log)
    limits.check_size(max(data.count(b"\n"), data.count(b"\r")), 0)
    text = decode(data, name, log, encoding)
    stated = re.match(r'"?sep=([^\r\n"])', text, re.IGNORECASE)
    delimiters = stated[1] if stated else [mark for mark in ",;\t|" if mark in text[:100_000]] or ","
    return [Grid(partial(_text_rows, text, delimiter), delimiter=delimiter) for delimiter in delimiters]
