"""From the bytes of an xlsx, xls or ods workbook to cells."""

import datetime as dt
import io
import posixpath
import re
import zipfile
from collections import defaultdict
from decimal import Decimal
from xml.etree import ElementTree
from xml.parsers import expat

from engine.errors import Cancelled, InputError
from engine.files.importer.cells import MOST_UNPACKED_BYTES, Sheet, check_cell_count
from engine.files.importer.spelling import tidy
from engine.progress import Progress

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BUILT_IN_PERCENT = {"9", "10"}
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*[^/>])>")
_ADDRESS = re.compile(rb"""\br=["']([A-Za-z]+)(\d+)""")
_ERROR = re.compile(rb"""\bt=["']e["'][^>]*>.{0,9000}?>(#[^<]*)<""", re.S)
_STYLE = re.compile(rb"""\bs=["'](\d+)""")

# By sheet and cell, what the reader leaves out: "%" for a percent format, or an error such as #REF!.
Marks = dict[str, dict[tuple[int, int], str]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def workbook_sheets(data: bytes, file: str, progress: Progress) -> list[Sheet]:
    try:
        return _sheets(data, file, progress)
    except (InputError, Cancelled, KeyboardInterrupt, SystemExit):
        raise
    # The readers fail in many ways on a damaged file, and a Rust panic is no Exception.
    except BaseException as error:
        if "password" in str(error).lower() or "EncryptedPackage".encode("utf-16-le") in data:
            raise _encrypted(file) from None
        raise InputError(
            f"{file}: is a damaged or truncated workbook, or not a workbook; save or download it again"
        ) from None


def _encrypted(file: str) -> InputError:
    return InputError(f"{file}: is encrypted; save a copy without a password")


def _sheets(data: bytes, file: str, progress: Progress) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    marks = _survey(data, file) if data.startswith(_ZIP) else None
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets, count = [], 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        bottom, right = sheet.end or (-1, -1)
        count += (bottom + 1) * (right + 1)
        check_cell_count(count, file)
        shown = (marks or {}).get(about.name, {})
        rows = []
        for row, values in enumerate(sheet.to_python(skip_empty_area=False)):
            progress.check()
            rows.append([_text(value, shown.get((row, column), "")) for column, value in enumerate(values)])
        sheets.append(Sheet(file, about.name, rows, hides_percent=marks is None))
    return sheets


def _text(value: object, mark: str) -> str:
    if mark.startswith("#"):
        return mark
    if isinstance(value, float | int) and not isinstance(value, bool):
        # A spreadsheet keeps 15 digits; the rest is the noise of its arithmetic.
        digits = f"{value:.15g}"
        return f"{Decimal(digits).scaleb(2):f}%" if mark else digits
    return value.isoformat()[:10] if isinstance(value, dt.date) else tidy(str(value))


def _survey(data: bytes, file: str) -> Marks:
    """Refuse what would unpack beyond the limits, before the reader tries; note the marks."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{file}: unpacks to more than {MOST_UNPACKED_BYTES >> 20} MB, the most that is read; "
                "save the sheets with the quotes on their own"
            )
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise _encrypted(file)
        # A member that understates its size fails its checksum.
        if archive.testzip():
            raise zipfile.BadZipFile
        if "xl/workbook.xml" in names:
            return _survey_xlsx(archive, file)
        if "content.xml" not in names:
            form = "an xlsb workbook" if "xl/workbook.bin" in names else "a zip archive, not a workbook"
            raise InputError(f"{file}: is {form}; save the quotes as xlsx or CSV")
        if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise _encrypted(file)
        return _OdsSurvey(file).run(archive.read("content.xml"))


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    # A quoted or escaped sign is only decoration: it does not multiply by 100.
    formats = _BUILT_IN_PERCENT | {
        each.get("numFmtId", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", each.get("formatCode", ""))
    }
    return {at for at, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if xf.get("numFmtId") in formats}


def _survey_xlsx(archive: zipfile.ZipFile, file: str) -> Marks:
    styles = _percent_styles(archive)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    marks: Marks = defaultdict(dict)
    count = 0
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        target = targets.get(next(value for key, value in sheet.items() if key.endswith("}id")))
        if not target:
            continue
        xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
        check_cell_count(count + xml.count(b"</c>"), file)
        height = width = 0
        for cell in _FILLED_CELL.finditer(xml):
            if address := _ADDRESS.search(cell[1]):
                row, column = int(address[2]), 0
                for letter in address[1].upper():
                    column = 26 * column + letter - ord("A") + 1
                height, width = max(height, row), max(width, column)
                if styles and (style := _STYLE.search(cell[1])) and int(style[1]) in styles:
                    marks[sheet.get("name", "")][row - 1, column - 1] = "%"
                if b't="e"' in cell[1] and (error := _ERROR.search(xml, cell.start(), cell.end() + 9100)):
                    marks[sheet.get("name", "")][row - 1, column - 1] = error[1].decode(errors="replace")
        count += height * width
        check_cell_count(count, file)
    return marks


class _OdsSurvey:
    """Walks the cells of an ods document, whose rows and cells may each say that they repeat."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._marks: Marks = defaultdict(dict)
        self._name = ""
        self._row = self._rows = self._column = self._width = self._count = self._earlier = 0

    def run(self, xml: bytes) -> Marks:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.Parse(xml, True)
        return self._marks

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._name, self._earlier = attributes.get("table:name", ""), self._count
            self._row = self._rows = self._width = 0
        elif tag == "table:table-row":
            self._row += self._rows
            self._rows, self._column = int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            start = self._column
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if value_type := attributes.get("office:value-type"):
                self._width = max(self._width, self._column)
                self._count = self._earlier + (self._row + self._rows) * self._width
                check_cell_count(self._count, self._file)
            if value_type == "percentage":
                rows = range(self._row, self._row + self._rows)
                self._marks[self._name] |= {(r, c): "%" for r in rows for c in range(start, self._column)}
