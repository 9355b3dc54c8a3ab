"""A log gives the same counts however it was saved, and what could be misread is refused with its row."""

import numpy as np
import pytest
from openpyxl import Workbook
from paths import CASES

import hedgepoint as hp
from derive.support import input_limits
from hedgepoint.files.log_file import log_from, read_log

COUNTS = [[0.5, 1.5], [1, 2], [0, 1]]


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return np.array(read_log(tmp_path / "log.csv")).tolist()

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        "backlog,ordered\n1.5,0\n0.5,1\n1.5,1\n",
        "Orders in May\r\n\r\nid;Ordered;Backlog (units)\r\n1;No;1,5\r\n2; YES ;0,5\r\n;;\r\n3;yes;1,500\r\n",
        "x\tordered\n−1.5\tFALSE\n-.5\tTRUE\nx\tordered\n# joined\n-15e-1\t1.0\n",
        "backlog,customers,ordered\n1.5,1,0\n0.5,1,1\n1.5,1,1\n",
        "backlog,left\n1.5,y\n0.5,n\n1.5,n\n",
        "left,customers,backlog\n1,1,1.5\n0,0,9\n0,1.0,0.5\n0,1,1.5\n",
        "# backlog ordered\n1.500e+00 0.000e+00\n5.000e-01 1.000e+00\n1.500e+00 1.000e+00\n",
        "x customers left\n-1.5 2 1\n-0.5 1 0\n",
        "Backlog (thousands),Ordered\n0.0015,0\n0.0005,1\n0.0015,1\n",
        "backlog;ordered\nk;yes/no\n0,0015;no\n0,0005;yes\n0,0015;yes\n",
    ],
)
def test_spellings_of_one_log(text, read):
    assert read(text) == read(text, "utf-16") == COUNTS


def test_a_workbook(tmp_path):
    book = Workbook()
    for row in [("backlog", "ordered"), (1.5, False), (0.5, 1), ("1.5", "yes")]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert np.array(read_log(tmp_path / "log.xlsx")).tolist() == COUNTS


def test_counts_are_whole_so_a_mark_parts_thousands(read):
    assert read("backlog;customers;left\n2;1,500;1.200\n3;12 000;7\n") == [[2, 3], [1500, 12000], [1200, 7]]


def test_a_backlogs_mark_is_settled_by_the_rest_of_the_log(read):
    assert read("backlog;customers;left\n2.000;1.500;7\n") == [[2000], [1500], [7]]
    assert read("backlog;ordered\n2,000;1\n0.5;0\n")[0] == [0.5, 2000]
    assert read("backlog;ordered\n2.000;1\n0.5;0\n")[0] == [0.5, 2]
    assert read("backlog,ordered\n2.125,1\n3,0\n")[0] == [2.125, 3]


def test_lead_times_and_units_in_a_file_or_in_memory(tmp_path):
    (tmp_path / "log.csv").write_text("Lead time,left\n3,1\n1,0\n3,0\n")
    assert np.array(read_log(tmp_path / "log.csv", capacity=0.5)).tolist() == COUNTS
    assert np.array(log_from({"lead_time": [3, 1, 3], "left": [1, 0, 0]}, capacity=0.5)).tolist() == COUNTS
    assert log_from({"Backlog (thousands)": [2], "left": [1]}).backlog == [2000]


@pytest.mark.filterwarnings("ignore")
def test_a_fit_takes_the_capacity_for_lead_times_from_its_model():
    model = hp.load(CASES / "single_plant.toml", {"source.0.capacity": 0.5})
    found = hp.fit({"lead_time": [2, 4], "customers": [400, 400], "left": [200, 300]}, "1 - 2^(-backlog/half)", model)
    assert found.parameters["half"] == pytest.approx(1, rel=1e-6)


def test_a_note_below_the_log_is_skipped_with_a_warning(read):
    with pytest.warns(hp.HedgepointWarning, match="row 5: 'Source: the till' is taken for a note"):
        assert read("backlog,ordered\n1.5,0\n0.5,1\n1.5,1\nSource: the till\n") == COUNTS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("backlog,ordered\n1,1\n2,\n3,0", "row 3: ordered is empty"),
        ("backlog,ordered\n1,1\n,no", "row 3: the backlog is empty"),
        ("backlog,ordered\n1,maybe\n2,1", "row 2: ordered is 'maybe'"),
        ("backlog,ordered\n1,1\n2,5", "row 3: ordered is neither 1 nor 0. Counts go"),
        ("backlog,ordered\nnan,1\n2,0", "row 2: the backlog 'nan' is not a number"),
        ("backlog,ordered\n1e999,1\n2,0", "row 2: the backlog is not a number"),
        ("backlog;ordered\n1,500;1\n2;0", "row 2: 1,500 is ambiguous"),
        ("backlog;ordered\n1.000;1\n2.000;0", "row 2: 1.000 is ambiguous"),
        ("backlog (weeks),ordered\n1,1\n2,0", "row 1: the unit 'weeks' makes the backlog a time"),
        ("lead_time,ordered\n1,1\n2,0", "row 1: lead_time .* no model"),
        ("backlog,customers (thousands),left\n1,100,40", "customers is in 'thousands'"),
        ("backlog,ordered\n1,5,1\n", "row 2: has more cells than the header"),
        ("backlog,customers,left\n1,10,11", "row 2: more left than there were customers"),
        ("backlog,customers,left\n1,10,0.4", "row 2: left is not a whole number"),
        ("backlog,ordered,customers\n1,1,30\n1,0,10", "may be a count or a yes and no"),
        ("backlog,customers,left (%)\n1,100,40", "is in percent"),
        ("backlog,ordered\n", "has no rows"),
        ("backlog,defection\n1,0.2", "no header row with the columns backlog and ordered"),
    ],
)
def test_refusals(text, words, read):
    with pytest.raises(hp.InputError, match=f"log.csv: .*{words}"):
        read(text)


def test_a_log_has_limits_of_its_own(read, monkeypatch):
    monkeypatch.setattr(input_limits, "TABLE_ROWS", 1)
    monkeypatch.setattr(input_limits, "FILE_BYTES", 1)
    monkeypatch.setattr(input_limits, "LOG_ROWS", 2)
    assert read("backlog,ordered\n1,1\n1,0") == [[1], [2], [1]]
    with pytest.raises(hp.InputError, match="limit of 2 rows"):
        read("backlog,ordered\n1,1\n1,0\n1,0")
