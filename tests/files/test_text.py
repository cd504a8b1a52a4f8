import pytest

from rdrabies import InputError, RdrabiesWarning
from rdrabies.files.paths import checksum, find_file
from rdrabies.files.text import read_text, read_toml

TEXT = 'title = "Désa"\ncell = 0.5\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"title": "Désa", "cell": 0.5}


def test_a_code_page_is_read_with_a_warning(tmp_path):
    (tmp_path / "a.txt").write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(RdrabiesWarning, match="Windows-1252"):
        assert read_text(tmp_path / "a.txt") == TEXT


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"data\new\towns.csv"', r"data\new\towns.csv"),
        (r'"C:\Users\me\villages.shp"', r"C:\Users\me\villages.shp"),
        (r'"data\\towns.csv"', r"data\towns.csv"),
        (r"'data\towns.csv'", r"data\towns.csv"),
        (r'"d\u00e9sa.csv"', "désa.csv"),
        (r'"two\nlines"', "two\nlines"),
    ],
)
def test_backslashes(tmp_path, written, meant):
    (tmp_path / "a.toml").write_text(f"key = {written}")
    assert read_toml(tmp_path / "a.toml") == {"key": meant}


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("cell = 0,5", "decimal point"),
        ("model = “seir”", "straight quotes"),
        ("model = seir", "in quotes"),
        ("coverage = 70%", '"70%"'),
        ("start = 1/11/2008", "year-month-day"),
        ("a = 2", "once"),
        ("b = " + "[" * 5000, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_toml_names_the_remedy(tmp_path, line, advice):
    (tmp_path / "a.toml").write_text(f"a = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=advice):
        read_toml(tmp_path / "a.toml")


def test_finding_files(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "De\u0301sa.csv").write_text("x")
    assert find_file("data\\désa.CSV", tmp_path).read_text() == "x"
    with pytest.raises(InputError, match="Did you mean"):
        find_file("data/desa.csv", tmp_path)


def test_checksum_sees_a_quick_change_of_the_same_size(tmp_path):
    file = tmp_path / "a"
    file.write_text("abd")
    checksum(file)
    file.write_text("abc")
    assert checksum(file).startswith("ba7816bf8f01cfea")  # FIPS 180-2, appendix B.1
