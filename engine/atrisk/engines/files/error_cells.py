"""Finds the cells of a sheet that hold an error such as #N/A. calamine reads those as empty."""

import io
import posixpath
import re
import struct
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile, is_zipfile

Cells = dict[tuple[int, int], str]
"""The text of each such cell, by its row and column, both counted from 0."""

_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_CODES |= {42: "#N/A"}
_OTHER = "#ERROR!"
# The types of record that matter in an .xlsb file.
_ROW, _ERROR, _FORMULA_ERROR, _SHEET = 0, 3, 11, 156


def error_cells(path: str, sheet: str) -> Cells:
    """Each error as the spreadsheet shows it, and each formula that was never calculated."""
    if not is_zipfile(path) or path.lower().endswith(".xls"):
        return _of_xls(path, sheet)
    with ZipFile(path) as book:
        if "content.xml" in book.namelist():
            return _of_ods(book, sheet)
        return (_of_xlsb if "xl/workbook.bin" in book.namelist() else _of_xlsx)(book, sheet)


def _attribute(element: ElementTree.Element, name: str, default: str = "") -> str:
    """An attribute in whatever namespace."""
    return next((v for key, v in element.items() if key.rpartition("}")[2] == name), default)


def _part(book: ZipFile, workbook: str, relation: str) -> str:
    """The path within the zip file of the sheet that a relation's id points to."""
    links = ElementTree.fromstring(book.read(f"xl/_rels/{workbook}.rels"))
    target = {link.get("Id"): link.attrib["Target"] for link in links}[relation]
    path = target.lstrip("/")
    path = posixpath.normpath(path if path.startswith("xl/") else f"xl/{path}")
    return {name.lower(): name for name in book.namelist()}[path.lower()]


def _of_xlsx(book: ZipFile, sheet: str) -> Cells:
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    relations = {each.get("name"): _attribute(each, "id") for each in sheets}
    content = book.read(_part(book, "workbook.xml", relations[sheet]))
    found: Cells = {}
    if not re.search(rb"""t\s*=\s*["']e["']|[<:]f[\s/>]""", content):
        return found
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 1)), 0
        for cell in element.iterfind("{*}c"):
            column = _column_number(cell.get("r", "")) or column + 1
            value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
            is_calculated = bool(value) or (value == "" and cell.get("t") == "str")
            if cell.get("t") == "e":
                found[row - 1, column - 1] = value or _OTHER
            elif formula is not None and not is_calculated:
                found[row - 1, column - 1] = f"={formula}"
        element.clear()
    return found


def _column_number(reference: str) -> int:
    number = 0
    for letter in filter(str.isalpha, reference.upper()):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _of_ods(book: ZipFile, sheet: str) -> Cells:
    content = book.read("content.xml")
    found: Cells = {}
    if not re.search(rb"""value-type=["']error|:error-value""", content):
        return found
    tables = ElementTree.fromstring(content).iterfind(".//{*}table")
    table = {_attribute(each, "name"): each for each in tables}[sheet]
    first_row = 0
    for row in table.iterfind(".//{*}table-row"):
        rows = range(first_row, first_row + int(_attribute(row, "number-rows-repeated", "1")))
        start = 0
        for cell in row:
            columns = range(start, start + int(_attribute(cell, "number-columns-repeated", "1")))
            types = [value for key, value in cell.items() if key.endswith("}value-type")]
            if "error" in types or _attribute(cell, "error-value"):
                text = "".join(cell.itertext()).strip() or _OTHER
                found |= {(r, c): text for r in rows for c in columns}
            start = columns.stop
        first_row = rows.stop
    return found


def _of_xls(path: str, sheet: str) -> Cells:
    import xlrd

    try:
        with xlrd.open_workbook(path, logfile=io.StringIO(), on_demand=True) as book:
            cells = book.sheet_by_name(sheet)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise ValueError(str(error)) from None
    return {
        (row, column): _CODES.get(cells.cell_value(row, column), _OTHER)
        for row in range(cells.nrows)
        for column, kind in enumerate(cells.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }


def _of_xlsb(book: ZipFile, sheet: str) -> Cells:
    relations = {}
    for kind, body in _records(book.read("xl/workbook.bin")):
        if kind == _SHEET:
            relation, end = _wide_text(body, 8)
            relations[_wide_text(body, end)[0]] = relation
    found, row = {}, 0
    for kind, body in _records(book.read(_part(book, "workbook.bin", relations[sheet]))):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in (_ERROR, _FORMULA_ERROR):
            column, _, code = struct.unpack_from("<IIB", body)
            found[row, column] = _CODES.get(code, _OTHER)
    return found


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record opens with its type and its length, seven bits to a byte."""
    stream = io.BytesIO(content)

    def number() -> int:
        value, shift = 0, 0
        while (byte := stream.read(1)[0]) >= 128:
            value, shift = value | (byte - 128) << shift, shift + 7
        return value | byte << shift

    while stream.tell() < len(content):
        kind = number()
        yield kind, stream.read(number())


def _wide_text(body: bytes, start: int) -> tuple[str, int]:
    """Read a UTF-16 text that is preceded by its length, which is -1 if there is no text.

    Returns the text and the position after it.
    """
    end = start + 4 + 2 * max(0, struct.unpack_from("<i", body, start)[0])
    return body[start + 4 : end].decode("utf-16-le"), end
