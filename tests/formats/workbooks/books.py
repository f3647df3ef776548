"""Workbooks in the formats that we only read. Text that starts with = is a bare formula."""

import io
import struct
import zipfile
from xml.sax.saxutils import escape

import xlwt

_SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text", "manifest")
)


def _is_formula(cell):
    return str(cell).startswith("=") and cell != "="


def _name_a1_to_c3(book, name):
    """xlwt writes no names, so add the records: a link to the first sheet, and the name."""
    records = xlwt.BIFFRecords
    area = struct.pack("<B5H", 0x3B, 0, 0, 2, 0, 2)
    body = struct.pack("<HBBHHH4xB", 0, 0, len(name), len(area), 0, 0, 0) + name.encode() + area
    links = records.InternalReferenceSupBookRecord(1).get()
    links += records.ExternSheetRecord([(0, 0, 0)]).get()
    book._Workbook__all_links_rec = lambda: links + struct.pack("<HH", 0x18, len(body)) + body


def xls(named=None, **sheets):
    book, packed = xlwt.Workbook(), io.BytesIO()
    if named:
        _name_a1_to_c3(book, named)
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, xlwt.Formula(cell[1:]) if _is_formula(cell) else cell)
    book.save(packed)
    return packed.getvalue()


def _ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, bytes):
        return cell.decode()
    if _is_formula(cell):
        return f'<table:table-cell table:formula="of:{cell}"/>'
    kind = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell!r}"'
    text = f"<text:p>{escape(str(cell))}</text:p>"
    return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"


def ods_members(more="", **sheets):
    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(_ods_cell, r))}</table:table-row>" for r in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    body = f"<office:body><office:spreadsheet>{tables}{more}</office:spreadsheet></office:body>"
    content = f"<office:document-content {_SPACES}>{body}</office:document-content>"
    return {
        "mimetype": b"application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": f"<manifest:manifest {_SPACES}></manifest:manifest>".encode(),
        "content.xml": content.encode(),
    }


def ods(more="", **sheets):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in ods_members(more, **sheets).items():
            archive.writestr(name, data)
    return packed.getvalue()
