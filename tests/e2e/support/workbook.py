"""Writes small .xlsx workbooks, laid out as a spreadsheet program does it."""

import zipfile
from datetime import date
from xml.sax.saxutils import escape

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
STYLES = (
    f'<styleSheet {MAIN}><numFmts><numFmt numFmtId="164" formatCode="000"/>'
    '<numFmt numFmtId="165" formatCode="#,##0.00 &quot;USD&quot;;[Red]-0"/></numFmts>'
    '<cellXfs><xf numFmtId="165"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>'
)


class Padded(int):
    """A number that its format shows with three digits."""


class Raw(str):
    """A cell's XML after its reference."""


def write_workbook(path, sheets, from_1904=False):
    """`sheets` maps each name to its rows. None is a cell that is left out."""
    strings = {}

    def content(value):
        if isinstance(value, Raw):
            return value
        if isinstance(value, str):
            return f' t="s"><v>{strings.setdefault(value, len(strings))}</v>'
        if isinstance(value, date):
            return f' s="1"><v>{(value - (date(1904, 1, 1) if from_1904 else date(1899, 12, 30))).days}</v>'
        return f' s="{2 if isinstance(value, Padded) else 0}"><v>{value:.17g}</v>'

    def row_xml(number, row):
        cells = (f'<c r="{chr(65 + i)}{number}"{content(v)}</c>' for i, v in enumerate(row) if v is not None)
        return f'<row r="{number}">{"".join(cells)}</row>'

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as package:
        names = ""
        relations = (
            f'<Relationship Id="s" Type="{RELATION}/styles" Target="styles.xml"/>'
            f'<Relationship Id="t" Type="{RELATION}/sharedStrings" Target="/xl/sharedStrings.xml"/>'
        )
        for index, (name, rows) in enumerate(sheets.items()):
            part = f"worksheets/sheet{index}.xml"
            data = "".join(row_xml(number, row) for number, row in enumerate(rows, 1))
            package.writestr(f"xl/{part}", f"<worksheet {MAIN}><sheetData>{data}</sheetData></worksheet>")
            names += f'<sheet name="{name}" r:id="r{index}"/>'
            relations += f'<Relationship Id="r{index}" Type="{RELATION}/worksheet" Target="{part}"/>'
        package.writestr(
            "xl/workbook.xml",
            f'<workbook {MAIN} xmlns:r="{RELATION}"><workbookPr date1904="{int(from_1904)}"/>'
            f"<sheets>{names}</sheets></workbook>",
        )
        package.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{relations}</Relationships>")
        package.writestr("xl/styles.xml", STYLES)
        texts = "".join(f"<si><t>{escape(text)}</t></si>" for text in strings)
        package.writestr("xl/sharedStrings.xml", f"<sst {MAIN}>{texts}</sst>")
    return path
