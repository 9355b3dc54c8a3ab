"""A unit or a comma that changes a table's numbers is honoured, refused or named in a warning, wherever it stands."""

import pytest
from openpyxl import Workbook

import hedgepoint as hp
from hedgepoint.files.log_file import log_from, read_log
from hedgepoint.files.table_file import read_table

pytestmark = pytest.mark.filterwarnings("error")

ROWS = "0,0.1\n2,0.5\n"
CLEAN = ([0, 2], [0.1, 0.5])


@pytest.fixture
def saved(tmp_path):
    def save(content, **formats):
        if isinstance(content, str):
            (path := tmp_path / "survey.csv").write_text(content, encoding="utf-8")
            return path
        book = Workbook()
        for row in content:
            book.active.append(row)
        for column, number_format in formats.items():
            for cell in book.active[column]:
                cell.number_format = number_format
        book.save(path := tmp_path / "survey.xlsx")
        return path

    return save


@pytest.mark.parametrize(
    ("heading", "number_format", "held", "meant"),
    [
        ("backlog (thousands)", "#,##0,", [0, 1100, 2000], [0, 1100, 2000]),
        ("backlog (thousands)", '0.0,"k"', [0, 1100, 2000], [0, 1100, 2000]),
        ("backlog (thousands)", "0.0\\k", [0, 1.1, 2], [0, 1100, 2000]),
        ("backlog (thousands)", "#,##0.0", [0, 1.1, 2], [0, 1100, 2000]),
        ("backlog (millions)", '0.0,,"m"', [0, 1.1e6, 2e6], [0, 1.1e6, 2e6]),
        ("backlog", '0"k"', [0, 1.1, 2], [0, 1100, 2000]),
        ("x", '0;-0" k";"none"', [0, -1.1, -2], [0, 1100, 2000]),
        ("backlog", '[>=1000000]0.0,,"M";[>=1000]0,"k";0', [5, 1100, 2e6], [5, 1100, 2e6]),
        ("backlog", '0 "pallets"', [0, 1, 2], [0, 1, 2]),
        ("backlog", '_(* #,##0_);[Red]_(* (#,##0);_(* "-"??_);_(@_)', [0, 1, 2], [0, 1, 2]),
        ("backlog", "0.00E+00", [0, 1, 2], [0, 1, 2]),
    ],
)
def test_a_scale_in_a_number_format_counts_once(saved, heading, number_format, held, meant):
    assert read_table(saved([[heading, "defection"], *([own, 0.5] for own in held)], A=number_format))[0] == meant
    log = saved([[heading, "ordered"], *([own, 1] for own in held)], A=number_format)
    assert read_log(log).backlog == pytest.approx(meant, rel=1e-15)


def test_a_number_format_under_a_row_of_units(saved):
    assert read_table(saved([["backlog", "defection"], ["thousands", "share"], [2000, 0.5]], A="0,"))[0] == [2000]


@pytest.mark.parametrize(("number_format", "share"), [("0%", 0.5), ('0.0"%"', 0.005), ('0.0" pct"', 0.005)])
def test_a_percentage_is_the_one_that_is_shown(saved, number_format, share):
    assert read_table(saved([["backlog", "defection"], [1, 0.5]], B=number_format))[1] == [share]


@pytest.mark.parametrize(
    ("heading", "formats", "said"),
    [
        ("backlog", {"A": '0 "weeks"'}, "'weeks' makes the backlog a time"),
        ("backlog (millions)", {"A": "0,"}, "row 2: the backlog holds 2000 and is shown as '2' under"),
        ("backlog (dozens)", {"A": '0"k"'}, "scale is in doubt"),
        ("backlog", {"B": '0.0"‰"'}, "per mille"),
    ],
)
def test_number_formats_that_are_refused(saved, heading, formats, said):
    with pytest.raises(hp.InputError, match=said):
        read_table(saved([[heading, "defection"], [2000, 0.5]], **formats))


@pytest.mark.parametrize(
    ("number_format", "said"), [("0,", "shown as '2'; it is read as 2000"), ('0 "gross"', "gross")]
)
def test_number_formats_that_leave_a_doubt(saved, number_format, said):
    with pytest.warns(hp.HedgepointWarning, match=said):
        assert read_table(saved([["backlog", "defection"], [2000, 0.5]], A=number_format))[0] == [2000]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("# units: thousands, share\n# backlog defection\n0 0.1\n2 0.5", "row 1: speaks of 'thousands'"),
        ("# backlog defection\n0 0.1 # backlog in 1000s\n2 0.5", "row 2: speaks of '1000s'"),
        (f"# Units: gross\nbacklog,defection\n{ROWS}", "row 1: speaks of 'gross'"),
        (f"weeks,share\nbacklog,defection\n{ROWS}", "row 1: speaks of 'weeks'"),
        (f"pallets,%\nbacklog,defection\n{ROWS}", "speaks of '%', but the defection is read as the share"),
        (f"Survey (000s)\nbacklog (units),defection\n{ROWS}", "row 1: speaks of '000s'"),
        (f"backlog,defection\n# backlog in working days\n{ROWS}", "row 2: speaks of 'working days'"),
        (f"backlog,defection\n{ROWS}# defection in percent", "row 4: speaks of 'percent'"),
        (f"backlog,defection,,Backlog is in millions\n{ROWS}", "row 1: speaks of 'millions'"),
        (f"backlog,defection\n{ROWS},,,Backlog: dozens", "row 4: speaks of 'dozens'"),
        ("backlog,(thousands),defection\n0,,0.1\n2,,0.5", "row 1: speaks of 'thousands'"),
        ("backlog;unit;defection\n0;pcs;0.1\n2;k;0.5", "row 3: speaks of 'k'"),
        ("backlog scale defection\n0 50 0.1\n2 50 0.5", "row 2: speaks of '50'"),
        ([["thousands", "share"], ["backlog", "defection"], [0, 0.1], [2, 0.5]], "row 1: speaks of 'thousands'"),
        ([["backlog", "defection"], [0, 0.1, None, "backlog in weeks"], [2, 0.5]], "row 2: speaks of 'weeks'"),
    ],
)
def test_a_unit_outside_the_heading_is_named(saved, content, said):
    with pytest.warns(hp.HedgepointWarning, match=said):
        assert read_table(saved(content))[:2] == CLEAN


@pytest.mark.parametrize(
    "content",
    [
        f"# 1000 customers, asked over two weeks\n# backlog in week 12\nPeriod,May\nDays,30\nbacklog,defection\n{ROWS}",
        f"# units: pallets, share\nbacklog,defection\n{ROWS}# backlog in 10 plants",
        "# units: thousands, %\nbacklog (k),defection\n0,10%\n0.002,50%",
        "backlog,defection,week,sales in thousands,units,state\n0,0.1,1,7,100,MN\n2,0.5,2,8,1000,MO",
        "backlog,unit,defection,comment\n0,tonnes,0.1,few\n2,tonnes,0.5,12",
        *(f"backlog ({unit}),defection\n{ROWS}" for unit in ["sq m", "10 kg bags", "no. of orders", "last 6 months"]),
        *(f"backlog,defection ({unit})\n{ROWS}" for unit in ["share of customers", "n=250", "2024 survey", "0-1"]),
    ],
)
def test_ordinary_remarks_get_no_warning(saved, content):
    assert read_table(saved(content))[:2] == CLEAN


@pytest.mark.parametrize(
    "unit",
    [
        *["thou", "тыс.", "miles de unidades", "lots of 50", "lots of 2000", "日", "time", "share"],
        *["second survey", "day shift", "model M", "k = 1", "units/1", "S"],
    ],
)
def test_an_unknown_unit_of_backlog_opens_with_a_warning(saved, unit):
    with pytest.warns(hp.HedgepointWarning, match=f"row 1: the unit '{unit}' .* backlog is read in the model's units"):
        assert read_table(saved(f"backlog ({unit}),defection\n{ROWS}"))[:2] == CLEAN


@pytest.mark.parametrize("unit", ["odds", "logit", "incremental", "pp"])
def test_an_unknown_unit_of_defection_opens_with_a_warning(saved, unit):
    with pytest.warns(hp.HedgepointWarning, match=f"'{unit}' .* read as the share of customers who leave"):
        assert read_table(saved(f"backlog,defection\nunits,({unit})\n{ROWS}"))[:2] == CLEAN


def test_a_known_scale_is_applied_beside_an_unknown_word(saved):
    with pytest.warns(hp.HedgepointWarning, match="multiplied by 1,000"):
        assert read_table(saved(f"backlog (thousands of pairs),defection\n{ROWS}"))[0] == [0, 2000]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("backlog,defection,comment\n0,0,05\n1,0,2", "row 2: 0,05 may be one number"),
        ("backlog,defection,n\n0,0,1\n1,0,025\n2,1", "row 3: 0,025 may be one number"),
        ("defection,backlog,n\n0,05,1\n0,2,3", "row 2: 0,05 may be one number"),
        ("backlog,defection,comment\n0,0,\n1,000,0.2", "row 3: 1,000 may be one number"),
    ],
)
def test_a_spare_heading_hides_no_split_number(saved, content, said):
    with pytest.raises(hp.InputError, match=said):
        read_table(saved(content))


def test_a_split_number_that_may_be_two_cells_is_named(saved):
    with pytest.warns(hp.HedgepointWarning, match="row 2: 0,2 may be one number, .* with 0 under defection"):
        assert read_table(saved("backlog,defection,n\n1,0,2\n2,0,4"))[1] == [0, 0]
    with pytest.warns(hp.HedgepointWarning, match="row 2: 12,5 may be one number"):
        assert read_table(saved("backlog,defection (%),note\n1,12,5\n2,40"))[1] == [0.12, 0.4]
    assert read_table(saved("backlog,defection,n\n0,0,25\n1,0.5,20\n2,1,12"))[1] == [0, 0.5, 1]


def test_a_log_is_read_with_the_same_care(saved):
    with pytest.warns(hp.HedgepointWarning, match="row 1502: speaks of 'thousands'"):
        assert read_log(saved("backlog,unit,ordered\n" + "2,pcs,1\n" * 1500 + "2,thousands,0")).backlog == [2]
    with pytest.warns(hp.HedgepointWarning, match="log: the unit 'cumulative' .* plain counts"):
        assert log_from({"backlog": [2], "customers": [9], "left (cumulative)": [4]}).backlog == [2]
    with pytest.raises(hp.InputError, match="row 3: 1,000 may be one number"):
        read_log(saved("backlog,ordered,note\n5,1\n1,000,1"))
    assert list(read_log(saved("backlog,ordered (1 = yes),month\n5,1,05\n7,0,06")).backlog) == [5, 7]
