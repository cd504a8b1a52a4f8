import csv
from datetime import date

import numpy as np
import openpyxl
import pytest

from rdrabies import InputError
from rdrabies.files.dates import parse_date
from rdrabies.files.table import read_table, write_csv


@pytest.fixture
def table(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", **options)

    return read


def assert_clean(table):
    assert table.text("area") == ["Badung", "Karang Asem"]
    assert table.dates("date") == [date(2010, 10, 1), date(2011, 5, 23)]
    assert table.shares("coverage") == pytest.approx([0.7, 0.555])
    assert table.numbers("doses", counts=True).tolist() == [12500, 900]


@pytest.mark.parametrize(
    "text",
    [
        "area,date,coverage,doses\nBadung,2010-10-01,0.7,12500\nKarang Asem,2011-05-23,0.555,900",
        "area;date;coverage;doses\nBadung;01/10/2010;0,7;12.500\nKarang Asem;23/05/2011;0,555;900",
        'area,date,coverage,doses\nBadung,10/1/2010,70%,"12,500"\nKarang Asem,5/23/2011,55.5%,900',
        "Vaksinasi, 2010;;;\n\n AREA ;Date;Coverage (%);Doses;\n;;;\n"
        "Badung ;1 Okt 2010;70;12 500;\n\n Karang Asem;23 Mei 2011;55,5;900;\n",
        "sep=|\narea|date|coverage|doses\nBadung|20101001|.7|1.25e4\n"
        "Karang Asem|20110523|0.555|900",
        "\tarea\tdate\tcoverage\tdoses\n0\tBadung\tOct 1, 2010\t0.7\t12500\n"
        "1\tKarang Asem\t2011-05-23 00:00:00\t0.555\t900",
    ],
    ids=["clean", "indonesian", "american", "titled", "declared", "pandas"],
)
def test_tables_as_people_save_them(table, text):
    assert_clean(table(text))


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Campaigns"],
        [],
        ["Area", "Date", "Coverage", "Doses"],
        ["Badung", date(2010, 10, 1), 0.7, 12500],
        ["Karang Asem", "23/05/2011", "55.5%", "900"],
    ):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert_clean(read_table(tmp_path / "t.xlsx"))
    book.create_sheet("Other").append(["a", "b"])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read_table(tmp_path / "t.xlsx")
    assert_clean(read_table(tmp_path / "t.xlsx", sheet="sheet"))


@pytest.mark.parametrize(
    ("text", "method", "message"),
    [
        ("a,v\nx,01/02/2010", "dates", 'row 2, column "v": .*1 February or 2 January'),
        ("a,v\nx,13/02/2010\ny,02/13/2010", "dates", "row 3.*alike"),
        ("a,v\nx,1-Oct-10", "dates", "full year"),
        ("a;v\nx;1.234", "numbers", "could be 1.234 or 1234"),
        ('a,v\nx,"1,234"', "numbers", "could be 1.234 or 1234"),
        ("a;v\nx;1,5\ny;2.5", "numbers", "alike"),
        ("a,v\nx,70", "shares", '0.7 or "70%"'),
        ("a,v (%)\nx,0.7", "shares", "0.7% or 70%"),
        ("a,v\nx,NaN", "numbers", "no value"),
        ("a,v\nx,1e999", "numbers", "not a number"),
        ("a,v\nx,1\ny,0,5\nz,2", "numbers", "row 3 has 3 cells"),
        ("a,vv\nx,1", "numbers", 'Did you mean "vv"'),
        ("v,v\n1,2", "numbers", "more than one"),
        ('a,v\n"x,1\ny,2', "numbers", "quotes"),
        ("a,v\n", "numbers", "no rows"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(table, text, method, message):
    with pytest.raises(InputError, match=message):
        getattr(table(text), method)("v")


def test_options_settle_what_is_ambiguous(table):
    read = table("d;v\n01/02/2010;1.234", decimal=",", date_order="month-first")
    assert (read.dates("d"), read.numbers("v").tolist()) == ([date(2010, 1, 2)], [1234])


def test_times_are_numbers_or_dates(table):
    assert table("time,v\n10.5,1").times("time") == [10.5]
    assert table("time,v\n2010-04,1").times("time") == [date(2010, 4, 1)]
    with pytest.raises(InputError, match="day number"):
        table("date,v\n40452,1").times("date")


@pytest.mark.parametrize("text", ["2010-02-30", "2010.5", "31/10", "May", "2010-13", ""])
def test_what_is_not_a_date(text):
    with pytest.raises(InputError):
        parse_date(text)


def test_written_text_cannot_be_a_formula(tmp_path):
    cells = ["=1+1", " @SUM(A1)", "a;=2", "Bali", -1.5, np.float64("nan"), date(2010, 1, 2)]
    write_csv(tmp_path / "t.csv", ["+a"], [cells])
    with open(tmp_path / "t.csv", newline="") as file:
        header, row = csv.reader(file)
    assert header == ["'+a"]
    assert row == ["'=1+1", "' @SUM(A1)", "a;'=2", "Bali", "-1.5", "", "2010-01-02"]
