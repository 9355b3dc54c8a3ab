import io
import random
from datetime import date
from fractions import Fraction

import numpy as np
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
        "x,B(x)\n0,0.07\n-1.5,0.35\n-4,1",
        "Surplus;$B(x)$ [%]\n0;7\n-1,5;35\n-4;100",
        "Backlog,Defection rate\n0,0.07\n1.5,0.35\nBacklog,Defection rate\n4,1",
        "backlog_units,defection_pct,backlog_cost\n0,7,9\n1.5,35,9\n4,100,9",
        "backlog,defection (per 100)\n0,7\n1.5,35\n4,100",
        "Backlog, defection rate\nbacklog,B,lead_time,defection\n0,1,1,0.07\n1.5,1,2,0.35\n4,1,3,1",
        "backlog,defection\nunits,%\n0,7\n1.5,35\n4,100",
        "backlog,defection\npallets,% of those asked\n0,7\n1.5,35\n4,100",
        "backlog,defection\n[pallets],[-]\n0,0.07\n1.5,0.35\n4,1",
        "backlog,defection (%)\n(kg),\n0,7\n1.5,35\n4,100",
        "backlog,defection\n# surveyed over two weeks\n0,0.07\n1.5,0.35\n4,1",
        "| backlog | defection |\n|---|--:|\n| 0 | 7% |\n| 1.5 | 35% |\n| 4 | 100% |",
        "# The backlog and its defection\n# backlog defection\n 0   0.07 # first\n\n1,5\t0.35\n4 1\n# end",
        "id  backlog (units)  defection rate (%)\na 0 7\nb 1.5 35 %\nc 4 100",
        "# x B(x)\n# units %\n0 7\n-1.5 35\n# x B(x)\n-4 100",
        "backlog count defection\n0 9 0.07\n1.5 9 0.35\n4 9 1",
        "# backlog defection\n0, 0.07\n1.5, 0.35\n4, 1",
        "backlog;defection\n0;7%\n1.500;35%\n4;100%",
        "backlog;defection\n0;0,07\n1,500;0,35\n4;1",
    ],
)
@pytest.mark.filterwarnings("error")
def test_tables_as_people_save_them(table, content):
    assert table(content) == CLEAN


def test_workbooks(table):
    book = workbook(["Survey"], [], [None, "Defection (%)", "Backlog"], [1, 0.07, 0], [], [2, "35", "1,5"], [3, 100, 4])
    book["Data"]["B4"].number_format = "0%"
    assert table(book) == CLEAN


def test_thousands_marks_that_can_mean_one_thing(table):
    content = "backlog;defection\n1 500;0\n2.500,5;0\n3,500.5;0\n1,000,000;1"
    assert table(content).backlog == (0, 1500, 2500.5, 3500.5, 1e6)


@pytest.mark.parametrize(
    ("content", "backlog"),
    [
        ('backlog,defection\n0,0.1\n"1,000",0.4', (0, 1000)),
        ("backlog;defection\n0;5,5%\n1.000;20%", (0, 1000)),
        ("backlog;defection\n0;0\n1.500;1,000", (0, 1500)),
        ("backlog;defection\n0;5%\n500;10%\n1.000;20%", (0, 500, 1000)),
        ("x;defection\n-1.000;20%\n-500;10%", (0, 500, 1000)),
        ("backlog;defection\n1.000;20%\n1.000.000;40%", (0, 1000, 1e6)),
        ("backlog;defection\n0.5;0,1\n1.250;0,2\n1,250;0,3", (0, 0.5, 1.25, 1250)),
        ("backlog;defection\n0.000;5%\n1.000;20%", (0, 1)),
        ("backlog,defection\n0,5%\n1.125,20%", (0, 1.125)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_mark_is_settled_by_the_rest_of_the_file(table, content, backlog):
    assert table(content).backlog == backlog


@pytest.mark.parametrize(
    ("factor", "units"),
    [
        (1000, ["thousands", "in thousands of pallets", "k", "k units", "'000", "000s", "1,000s", "x1000", "×10³"]),
        (1000, ["1e3", "10^3 units", "units of 1000", "Tsd. Stück"]),
        (10**6, ["millions", "M", "1 000 000"]),
        (12, ["dozens"]),
        (1, ["units", "kg", "m³", "unit(s)", "2023/24", "end of month", "week 12", "Stück"]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_unit_that_scales_is_honoured(table, factor, units):
    for unit in units:
        assert table(f"backlog ({unit});defection\n1.1;0.2").backlog == (0, 11 * factor / 10), unit


def test_a_unit_may_stand_below_or_after_its_heading(table):
    for header in [
        "backlog,defection\nthousands,%",
        "backlog,defection\n'000,percent",
        "backlog,defection\n# k, %",
        "backlog (k),defection (%)\nthousands,%",
        "Backlog in thousands,Defection in percent",
        "backlog_k,% defection",
    ]:
        assert table(f"{header}\n1.1,20") == hp.Table((0, 1100), (0, 0.2), "linear"), header
    assert table(workbook(["x", "B(x)"], ["thousands", "%"], [-1.1, 20])) == hp.Table((0, 1100), (0, 0.2), "linear")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("Backlog in thousands\nbacklog,defection\n1,0.2", "row 1: speaks of 'thousands'"),
        (workbook(["Survey"], ["Backlog (weeks)"], ["backlog", "defection"], [1, 0.2]), "row 2: speaks of 'weeks'"),
        ("backlog,defection\n0,5%\n1.000,20%", "1.000 is read as 1"),
    ],
)
def test_a_doubt_that_remains_is_said(table, content, said):
    with pytest.warns(hp.HedgepointWarning, match=said):
        assert table(content).backlog == (0, 1)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("header", ["backlog defection", "backlog,defection", "Made up\nbacklog\tB(x)"])
def test_what_numpy_saves(table, header, delimiter):
    np.savetxt(text := io.StringIO(), np.c_[CLEAN.backlog, CLEAN.defection], header=header, delimiter=delimiter)
    assert table(text.getvalue()) == CLEAN


def test_a_lead_time_is_the_backlog_over_the_plants_capacity(tmp_path):
    def load(header, *settings):
        (path := tmp_path / "quotes.csv").write_text(f"{header}\n0 0\n3 0.6\n5 1")
        return hp.load(MODEL, [f"defection.table={path}", "defection.between=linear", *settings])

    model = load("lead_time defection", "source.0.capacity=0.7")
    assert list(map(as_typed, model.defection.backlog)) == [0, Fraction("2.1"), Fraction("3.5")]
    with pytest.warns(hp.HedgepointWarning, match="'days', which is taken for the model's unit of time"):
        assert load("Lead time (days) Defection rate", "source.0.capacity=0.7").defection == model.defection
    with pytest.raises(hp.InputError, match=r"quotes\.csv: row 1: lead_time .* that capacity is 0"):
        load("lead_time defection", "source.0.capacity=0")
    with pytest.raises(hp.InputError) as caught:
        load("lead_time defection", "source.0.capacity=plenty")
    assert [fault.key for fault in caught.value.faults] == ["source.0.capacity"]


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
        ('backlog,defection\n0,10%\n"1,500",50%', "row 3: 1,500 is ambiguous"),
        ("backlog;defection\n0;5%\n1.000;20%\n2.000;40%", "row 3: 1.000 is ambiguous.*nothing in the file"),
        ("backlog\tdefection\n0\t5%\n1.000\t20%", "row 3: 1.000 is ambiguous"),
        ("# backlog defection\n0 5%\n1,000 20%", "row 3: 1,000 is ambiguous"),
        ("backlog;defection\n0;5%\n1.000;20%\n2.000;40%\n500;10%", "row 3: 1.000 is ambiguous"),
        ("backlog;defection\n0;5%\n2;20%\n1.125;40%", "row 4: 1.125 is ambiguous"),
        ("backlog;defection\n0;0,1\n1.500;0.5", "row 3: 1.500 is ambiguous.*both ways"),
        ("backlog;defection\n0;0,1\n1.500;0,5\n4;1", "row 3: 1.500 is ambiguous.*both ways"),
        ("backlog,defection\n500,0.1\n1.000,0.5", "row 3: 1.000 is ambiguous.*both ways"),
        (workbook(["backlog", "defection"], [0, 0.1], ["1.000", 0.5]), "row 3: 1.000 is ambiguous"),
        ("backlog (weeks),defection\n1,0.2", "row 1: the unit 'weeks' makes the backlog a time.*lead_time"),
        ("backlog,defection\ndays,%\n1,20", "the unit 'days' makes the backlog a time"),
        ("x [h],defection\n-1,0.2", "the unit 'h' makes the x a time"),
        ("backlog_days,defection\n1,0.2", "the unit 'days'"),
        ("backlog (% of capacity),defection\n1,0.2", "the unit '% of capacity' may change"),
        ("backlog (m),defection\n1,0.2", "the unit 'm' may change"),
        ("backlog (/1000),defection\n1,0.2", "the unit '/1000' may change"),
        ("backlog (10k),defection\n1,0.2", "the unit '10k' may change"),
        ("backlog (x50),defection\n1,0.2", "the unit 'x50' may change"),
        ("backlog (10^-3),defection\n1,0.2", "may change"),
        ("backlog (log10),defection\n1,0.2", "the unit 'log10' may change"),
        ("backlog (hundred thousands),defection\n1,0.2", "may change"),
        ("backlog (thousands),defection\nmillions,\n1,0.2", "may change"),
        ("backlog,defection (per 1000)\n1,0.2", "the unit 'per 1000' may change what the defection"),
        ("backlog,defection (% per week)\n1,20", "may change what the defection"),
        ("backlog,defection\n1,0.2\nbacklog (k),defection\n2,0.3", "row 3: .*not a number"),
        ("backlog,defection\n1 week,5 percent\n2,0.3", "row 2: .*not a number"),
        ("backlog,defection\n100 units,\n200,0.3", "row 2: .*not a number"),
        ("backlog,defection\nnone,low\n2,0.3", "row 2: .*not a number"),
        ("backlog cost,defection rate\n1,0.2", "no header"),
        ("backlog,B(x),Defection rate\n1,0.2,0.3", "both mean defection"),
        ("# backlog defection\n0 0.1\n1 000 0.2", "row 3: does not have the header's 2 cells"),
        ("lead_time,defection\n-1,0.2", "row 2: the lead_time is below 0"),
        ("backlog (millions),defection\n1e305,0.2", "row 2: .*too large"),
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
    texts.append(b"# lead time B(x)\n[k] %\n0 5\n500 10\n1.000 20\n")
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
