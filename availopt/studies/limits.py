"""The largest inputs that are read. Each is well above real use, and is checked before memory is spent."""

import re
import zipfile

STUDY_BYTES, TABLE_BYTES, UNPACKED_BYTES = 20_000_000, 500_000_000, 2_000_000_000
ROWS, COLUMNS, CELLS, DEPTH = 5_000_000, 20_000, 100_000_000, 40

_NOT_STRUCTURE = re.compile(
    r'"""(?:[^\\]|\\.)*?"""|\'\'\'.*?\'\'\'|"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*+\'|#[^\n]*+', re.DOTALL
)
_LONG_KEY = re.compile(rf"(?:\.[\w\- \t]*+){{{DEPTH}}}")
_REPEATED = re.compile(rb'number-(rows|columns)-repeated="(\d{3,})"[^>]*?(/?)>(?=(.{0,300}))', re.DOTALL)


def check_size(rows: int, columns: int) -> None:
    if rows > ROWS or columns > COLUMNS or rows * columns > CELLS:
        most = f"{ROWS:,} rows, {COLUMNS:,} columns and {CELLS:,} cells"
        size = " by ".join(f"{number:,} {name}" for number, name in ((rows, "rows"), (columns, "columns")) if number)
        raise ValueError(f"it reaches {size}, and the limit is {most}; remove stray cells, or split it.")


def check_nesting(text: str) -> None:
    depth, bare = 0, _NOT_STRUCTURE.sub("s", text)
    for bracket in re.findall(r"[\[\]{}]", bare):
        if (depth := depth + (1 if bracket in "[{" else -1)) > DEPTH:
            break
    if depth > DEPTH or _LONG_KEY.search(bare):
        raise ValueError(f"its brackets or keys are nested more than {DEPTH} deep, which is the limit.")


def _xlsx_size(xml: bytes) -> tuple[int, int]:
    letters = max(set(re.findall(rb' r="([A-Z]+)\d', xml)), key=lambda name: (len(name), name), default=b"")
    rows = max(map(int, re.findall(rb'<row [^>]*?r="(\d{1,12})"[^>]*?(?<!/)>', xml)), default=0)
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:9])))


def _ods_size(xml: bytes) -> tuple[int, int]:
    """The longest runs of repeats that come before a value. Every sheet ends in a long run of empty ones."""
    most = {b"rows": 1, b"columns": 1}
    for found in _REPEATED.finditer(xml):
        rest = found[0] + found[4]
        if (
            b"office:value-type"
            in rest.partition(b"</table:table>" if found[1] == b"rows" else b"</table:table-row>")[0]
        ):
            most[found[1]] = max(most[found[1]], int(found[2][:15]))
    return most[b"rows"], most[b"columns"]


def sheets_of(archive: zipfile.ZipFile) -> list[bytes]:
    """The XML of a workbook's sheets. A small file can unpack to a huge one, or stand for a huge grid."""
    if (size := sum(part.file_size for part in archive.infolist())) > UNPACKED_BYTES:
        raise ValueError(
            f"it unpacks to {size / 1e6:,.0f} MB, and the limit is {UNPACKED_BYTES / 1e6:,.0f}; "
            "save the table alone as CSV."
        )
    sheets = []
    for name in archive.namelist():
        if name == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            sheets.append(archive.read(name))
            check_size(*(_ods_size if name == "content.xml" else _xlsx_size)(sheets[-1]))
    return sheets
