"""All tables in one Excel workbook. Text is stored as text, so none of it can run as a formula.

The sheets' XML is written here, a column at a time: a library that takes one value at a time needs
longer for a table of cells than the whole report may take.
"""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from math import isfinite
from xml.sax.saxutils import escape, quoteattr

import pandas as pd

from atrisk.report.wording import printable

# Excel's own limits.
_MOST_ROWS = 1_048_575
_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
_EXACT_BELOW = 10**15

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_FONT = '<font>{}<sz val="11"/><name val="Calibri"/></font>'
_FORMAT = '<xf numFmtId="0" fontId="{}" fillId="0" borderId="0"{}/>'
_STYLES = (
    f'<styleSheet {_MAIN}><fonts count="2">{_FONT.format("")}{_FONT.format("<b/>")}</fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    f'<cellStyleXfs count="1">{_FORMAT.format(0, "")}</cellStyleXfs><cellXfs count="2">'
    + _FORMAT.format(0, ' xfId="0"')
    + _FORMAT.format(1, ' xfId="0" applyFont="1"')
    + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/>'
    "</cellStyles></styleSheet>"
)


def workbook(tables: Mapping[str, pd.DataFrame], note: str) -> bytes:
    """A sheet of contents, the analyses' tables, and then the flow table and the cells."""
    sheets: dict[str, pd.DataFrame] = {}
    contents: list[tuple[str, str, int | None]] = []
    for name in sorted(tables, key=lambda name: (name == "cells", name == "flow")):
        table, sheet = tables[name], "too many rows for a sheet"
        if len(table) <= _MOST_ROWS:
            sheet = _sheet_name(name, ["contents", "history", *sheets])
            sheets[sheet] = table
        contents.append((sheet, f"{name}.csv", len(table)))
    contents += [(note, "", None)] * bool(note)
    return _package(
        {"contents": pd.DataFrame(contents, columns=["sheet", "file", "rows"])} | sheets
    )


def _sheet_name(name: str, taken: Sequence[str]) -> str:
    chosen, n = name[:_LONGEST_NAME], 1
    while chosen.lower() in map(str.lower, taken):
        n += 1
        chosen = f"{name[: _LONGEST_NAME - len(str(n)) - 1]}~{n}"
    return chosen


def _package(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    paths = [f"worksheets/sheet{n}.xml" for n in range(1, len(sheets) + 1)]
    members = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.{kind}+xml"/>'
        for path, kind in (members | {"workbook.xml": "sheet.main"}).items()
    )
    names = "".join(
        f'<sheet name={quoteattr(name)} sheetId="{n}" r:id="rId{n}"/>'
        for n, name in enumerate(sheets, 1)
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATION}">'
        f"<bookViews><workbookView/></bookViews><sheets>{names}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(members),
        "xl/styles.xml": _STYLES,
    } | {f"xl/{path}": _sheet(table) for path, table in zip(paths, sheets.values(), strict=True)}
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as package:
        for path, xml in parts.items():
            # A ZipInfo has a fixed date, so the same tables give the same bytes.
            text = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'
            package.writestr(zipfile.ZipInfo(path), text, zipfile.ZIP_DEFLATED, 3)
    return stream.getvalue()


def _relations(targets: Mapping[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATION}/{kind}" Target="{path}"/>'
        for n, (path, kind) in enumerate(targets.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _sheet(table: pd.DataFrame) -> str:
    columns, widths = [], []
    for n, name in enumerate(table, 1):
        codes, distinct = pd.factorize(table[name])
        values, letters = distinct.tolist(), _letters(n)
        # A missing value has the code -1, and so takes the last of these.
        contents = [*map(_content, values), ""]
        own = [f' s="1"{_content(name)}', *(contents[code] for code in codes.tolist())]
        columns.append([text and f'<c r="{letters}{r}"{text}</c>' for r, text in enumerate(own, 1)])
        width = min(2 + max(len(str(value)) for value in [name, *values[:200]]), 40)
        widths.append(f'<col min="{n}" max="{n}" width="{width}" customWidth="1"/>')
    rows = (
        f'<row r="{r}">{"".join(row)}</row>' for r, row in enumerate(zip(*columns, strict=True), 1)
    )
    return (
        f'<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{''.join(widths)}</cols>"
        f"<sheetData>{''.join(rows)}</sheetData></worksheet>"
    )


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _content(value: object) -> str:
    """A cell's type and value. What Excel could not hold exactly as a number is text."""
    if isinstance(value, float) and isfinite(value):
        return f"><v>{float(value)!r}</v>"
    if type(value) is int and abs(value) < _EXACT_BELOW:
        return f"><v>{value}</v>"
    # Excel would read _x0041_ as the letter A.
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", printable(str(value))[:_LONGEST_TEXT])
    return text and f' t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is>'
