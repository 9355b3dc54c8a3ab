import random
from datetime import date
from fractions import Fraction

import openpyxl
import pytest
from paths import CASES

import hedgepoint as hp
from derive.support import input_limits
from numeric.model import as_typed

MODEL = CASES / "single_plant.toml"
CLEAN = hp.Table((0, 1.5, 4), (0.07, 0.35, 1), "linear")


@pytest.fixture
def table(tmp_path):
    def read(content):
        path = tmp_path / "enquête 1.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(path := path.with_suffix(".xlsx"))
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return hp.load(MODEL, {"defection.table": path, "defection.between": "linear"}).defection

    return read


def workbook(*rows):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    return book


@pytest.mark.parametrize(
    "content",
    [
        "backlog,defection\n0,0.07\n1.5,0.35\n4,1",
        "backlog;defection\r\n0;0,07\r\n1,5;0,35\r\n4;1\r\n",
        "backlog\tdefection\r0\t7%\r1.5\t35 %\r4\t100,0\xa0%\r".encode("utf-16"),
        'backlog,defection\n"0" ,"0,07"\n"1,5", "0,35"\n4,1',
        "x,defection\n−4,1\n2,0\n'-1.5,0.35\n0,7e-2",
        'Enquête; 2024, "v2"\n\nid, DEFECTION , Backlog ,note\n#1,1,4,"a,\nb"\n,,,\n\n2,.07,0\n3,0.35,1.5,c'.encode(
            "cp1252"
        ),
        "sep=;\nBacklog (units);Defection (%)\n0,000;7\n1,500;35\n4,000;100",
        "\ufeff# backlog,defection\n0,0.07,first\n# checked, twice\n1.500,0.35\n4,1,\n",
        "backlog,defection\n0,0.07\nbacklog,defection\n1.5,0.35\n4,1",
    ],
)
def test_tables_as_people_save_them(table, content):
    assert table(content) == CLEAN


def test_workbooks(table):
    book = workbook(["Survey"], [], [None, "Defection (%)", "Backlog"], [1, 0.07, 0], [], [2, "35", "1,5"], [3, 100, 4])
    book["Data"]["B4"].number_format = "0%"
    assert table(book) == CLEAN


def test_thousands_marks_that_can_mean_one_thing(table):
    content = "backlog;defection\n1 500;0\n2.500,5;0\n3,500.5;0\n1,000,000;1"
    assert table(content).backlog == (0, 1500, 2500.5, 3500.5, 1e6)


def test_a_table_starts_at_no_backlog(table):
    assert table("backlog,defection\n2,0.5") == hp.Table((0, 2), (0, 0.5), "linear")


def test_typed_decimals_survive(table):
    read = table("x,defection\n-0.1000000000000000000000000000001,33.33333333333333333333333333333333%")
    assert as_typed(read.backlog[1]) == Fraction("0.1000000000000000000000000000001")
    assert as_typed(read.defection[1]) == Fraction("0.3333333333333333333333333333333333")


def test_a_footnote_is_skipped_aloud(table):
    with pytest.warns(hp.HedgepointWarning, match="row 6"):
        assert table("backlog,defection\n0,0.07\n1.5,0.35\n4,1\n\nSource: made up\n") == CLEAN


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('backlog,defection\n0,0.1\n"1,500",0.5', "row 3: 1,500 is ambiguous"),
        ("backlog;defection\n0;0,1\n1,500;0,5", "row 3: 1,500 is ambiguous"),
        ("backlog;defection\n0;0,1\n1.500;0,5", "row 3: 1.500 is ambiguous"),
        ("backlog,defection\n1,500,0.5", "row 2: has more cells"),
        ("backlog,defection\n1,0,35", "row 2: has more cells"),
        ("backlog,defection\n1,35", "row 2: the defection 35 is above 1 and has no percent sign"),
        ("backlog,defection (%)\n1,0.35", "may be shares"),
        ("backlog,defection\n0,0.5%\n1,1\n2,80%", "row 3: the defection 1 stands among percentages"),
        ("backlog,defection (‰)\n1,0.35", "row 1: the defections are per mille"),
        ("title\nbacklog,defection\n1,0.2\n\n1.0,0.3", "row 5: the backlog 1 is also in row 3"),
        ("backlog,defection\n-1,0.2", "row 2: the backlog is below 0"),
        ("x,defection\n1,0.2", "row 2: x is above 0"),
        ("backlog,defection\n1,\n2,nan\n10²,1\n4,-0.1", "(?s)row 2: .*empty.*row 3: .*row 4: .*row 5: .*not a share"),
        ("backlog,defection\n#N/A,0.2", "row 2"),
        ('backlog,defection,note\n1,0.2,"open\n2,0.3,', "row 2: is not valid CSV"),
        ("backlog,defection,defection\n1,0.2,0.3", "same heading"),
        ("1,0.2\n2,0.3", "no header"),
        ("backlog,defection\n", "no rows"),
        (b"PK\x03\x04broken", "not a workbook"),
        (workbook(["backlog", "defection"], [date(2024, 5, 1), 0.5]), "row 2: .*not a number"),
        (workbook(["backlog", "defection"], [1, 0.5], ["=A2+1", "=B2"]), "row 3: .*formula's value"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_nothing_is_misread_in_silence(table, content, said):
    with pytest.raises(hp.InputError, match=said) as caught:
        table(content)
    assert all("enquête 1" in fault.file for fault in caught.value.faults)


def test_past_the_limits(table):
    with pytest.raises(hp.InputError, match="characters"):
        table("a," * input_limits.TABLE_LINE)
    with pytest.raises(hp.InputError, match="limit"):
        table("backlog,defection\n" + "1,1\n" * (input_limits.TABLE_ROWS + 1))


@pytest.mark.filterwarnings("ignore::derive.errors.HedgepointWarning")
def test_fuzz_ends_in_a_table_or_a_refusal(table, tmp_path):
    rng, read = random.Random(4), 0
    workbook(["backlog", "defection"], [1, 0.5]).save(tmp_path / "seed.xlsx")
    texts = [b"backlog,defection\n0,0.07\n1.5,35%\n4,1\n", b'x;defection (%)\n-1,5;"7"\n-1 000;35\n']
    pieces = [*(bytes([byte]) for byte in b",;\t\n\r\"'%.-e9# \0\xff"), b"e9999", "−".encode(), b""]
    for _ in range(1500):
        content = bytearray(rng.choice(texts) if rng.random() < 0.95 else (tmp_path / "seed.xlsx").read_bytes())
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(content))
            content[place : place + rng.randint(0, 1)] = rng.choice(pieces)
        try:
            found = table(bytes(content))
        except hp.InputError as error:
            assert str(error)
        else:
            assert found.backlog[0] == 0 and all(0 <= share <= 1 for share in found.defection)
            read += 1
    assert read > 100
