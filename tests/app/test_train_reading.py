"""Tables as people save them."""

import numpy as np
import openpyxl
import pytest

from gaitlive.drivers.files import sheets
from gaitlive.drivers.files.sheets import read_sheet
from gaitlive.stream.errors import InputError

CLEAN = "subject,cohort,speed,force\nZoë,PD,1.25,1200.5\n007,control,-0.5,\n1_2,PD,0.75,980\n12,PD,1,75.25\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "marked utf-8": CLEAN.encode("utf-8-sig"),
    "legacy, decimal comma": ("sep=;\n" + EUROPEAN.replace("1200,5", "1.200,5")).encode("cp1252"),
    "quoted decimal comma": "".join(f'"{line}"\n' for line in EUROPEAN.split()).replace(";", '","').encode(),
    "titles and notes": f"Gait lab, March\n,,,\n{CLEAN}\nMean,,0.6,751\n* barefoot,,,\n".encode(),
    "units": CLEAN.replace("force\n", "force\nid,text,m/s,N\n").encode(),
    "header twice": CLEAN.replace("1_2", "subject,cohort,speed,force\n1_2").encode(),
    "an index": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.split())).encode(),
    "spaces and case": CLEAN.replace("12,PD", "12,pd").replace(",", " , ").encode(),
    "guarded text": CLEAN.replace("007", "'007").encode(),
    **{form: CLEAN.replace("-0.5", form).encode() for form in ("(0.5)", "0.5-")},
    "blanks": CLEAN.replace(",\n", ",NA\n").replace(",", "  ").encode(),
    **{word: CLEAN.replace(",\n", f",{word}\n").encode() for word in ("N/A", "-", "#DIV/0!", "None", "inf")},
}


def check(sheet):
    subject, cohort, speed, force = sheet.columns
    assert [column.name for column in sheet.columns] == ["subject", "cohort", "speed", "force"]
    assert subject.text.tolist() == ["Zoë", "007", "1_2", "12"]
    assert cohort.text.tolist() == ["PD", "control", "PD", "PD"]
    assert speed.numbers.tolist() == [1.25, -0.5, 0.75, 1]
    assert np.array_equal(force.numbers, [1200.5, np.nan, 980, 75.25], equal_nan=True)
    assert force.text[1] == ""


@pytest.mark.parametrize("wanted", [(), ("Cohort", "subject")])
@pytest.mark.parametrize("form", SAVED)
def test_every_form_reads_the_same(form, wanted, tmp_path):
    (path := tmp_path / "table.csv").write_bytes(SAVED[form])
    check(read_sheet(path, wanted))


def test_a_workbook_is_searched_for_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "The data follow"])
    sheet = book.create_sheet()
    rows = [
        ["Zoë", "PD", 1.25, 1200.5],
        ["007", "control", "-0,5"],
        ["1_2", "PD", 0.75, 980],
        [12, "PD ", 1, 75.25],
    ]
    for row in [["Spring"], [], ["subject", "cohort", "speed", "force"], *rows]:
        sheet.append([None, *row])
    book.save(path := tmp_path / "table.xlsx")
    check(sheet := read_sheet(path, ("cohort", "subject")))
    assert sheet.lines.tolist() == [4, 5, 6, 7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no table"),
        (b"subject,cohort\n", "no rows below"),
        (b"subject,a,a\n1,2,3\n", "two columns are named 'a'"),
        (EUROPEAN.replace(";", ",").encode(), "line 2 has 6 cells"),
        (CLEAN.replace("Zo", '"Zo').encode(), "line 2 opens a quotation"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
        (bytes(range(8)) * 50, "binary file"),
        (b"a,b\n" + b"1,2\n" * 200, "over the limit"),
    ],
)
def test_what_cannot_be_read_is_refused(content, message, tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 100)
    (path := tmp_path / "table.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_sheet(path, ("subject", "cohort"))
