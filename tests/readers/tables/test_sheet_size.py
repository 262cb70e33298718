import struct
from pathlib import Path

import pytest
from writers import zipped

from har_al.errors import InputError
from har_al.readers.tables.sheet_size import check_sheet_sizes

FIRST = '<row r="1"><c r="A1"><v>1</v></c></row>'
ODS = '<t:table><t:table-row t:number-rows-repeated="900000"><t:table-cell {}/></t:table-row></t:table>'


def check(members):
    check_sheet_sizes(zipped(members), Path("book.xlsx"), 50_000_000)


@pytest.mark.parametrize(
    "last",
    [
        '<row spans="1:1" r="1048576"><c r="XFD1048576"><v>1</v></c></row>',
        "<row><c\ns='1' r = 'xfd1048576'><is><t>a</t></is></c></row>",
        '<x:row r="1048576"><x:c r="XFD"><x:v>1</x:v></x:c></x:row>',
        '<row r="1048576">' + "<c/>" * 99 + "<c><v>1</v></c></row>",
        '<row r="999999"><c r="AX999999"><v>1</v></c></row>',
    ],
    ids=["spans", "quotes", "prefix", "no places", "under the limit"],
)
def test_a_stray_cell_is_refused_however_it_is_spelled(last):
    with pytest.raises(InputError, match=r"book\.xlsx has a sheet of .* rows by .*Delete the stray cells"):
        check({"xl/anywhere": f"<worksheet><sheetData>{FIRST}{last}</sheetData></worksheet>"})


def test_other_kinds_of_workbook_are_measured_too():
    records = b"\0\4" + struct.pack("<I", 1_000_000) + b"\5\4" + struct.pack("<I", 16_000)
    repeated = ODS.format('t:number-columns-repeated="40" o:value="1"')
    for members in ({"xl/worksheets/sheet1.bin": records}, {"content.xml": repeated}):
        with pytest.raises(InputError, match="Delete the stray cells"):
            check(members)


def test_cells_that_are_only_formatted_take_no_room():
    check({"xl/s.xml": f'<sheetData>{FIRST}<row r="1048576"><c r="XFD1048576" s="1"/></row></sheetData>'})
    check({"content.xml": ODS.format('t:number-columns-repeated="1024"')})
