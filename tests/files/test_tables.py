"""Measured tables, as people really save them."""

import sys

import pytest

from jadefuse.files import limits

from helpers import CLEAN_TABLE, WORKBOOK_ROWS, assert_close, problems, result, workbook

EXPECTED = [0.9, 0.7, 0.5, 0.3125, 0.125]


def spec(**table):
    return {
        "steps": 5,
        "target": {"path": [[0, 0], [2000, 0]], "speed": 500},
        "sensors": {
            "s": {"position": [0, 0], "pf": 0.01, "pd": {"table": "t", "by": "range"} | table}
        },
    }


@pytest.fixture
def read(write, tmp_path):
    def pd(content, **table):
        write("t", content)
        return result(spec(**table), tmp_path)["static"]["s"]["pd"]

    return pd


@pytest.fixture
def refuse(write, tmp_path):
    def message(content, **table):
        write("t", content)
        (found,) = problems(spec(**table), tmp_path)
        return found

    return message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(("delimiter", "mark"), [",.", ";,", ";.", "\t,", "\t."])
def test_encodings_delimiters_and_decimal_marks(read, encoding, newline, delimiter, mark):
    text = CLEAN_TABLE.translate({ord(","): delimiter, ord("."): mark})
    assert_close(
        read(f"Essai n° 3, été\n\n{text}".replace("\n", newline).encode(encoding)), EXPECTED
    )


@pytest.mark.parametrize(
    "text",
    [
        " Range (m) , P_D \n2000, 12.5 %\n0, 90%\n1000, 50%",
        'Pd (%),Range [km],note\n90,0,\n50,1,"wet, cold"\n12.5,2,x\n',
        "range_km,pd %\n0,90%\n1,50\n2,12.5",
        "Distance in km,Probability of detection\n0,.9\n1,5E-1\n2,0.125",
        "sep=;\nTrial;;\n;;\n;range;pd\n;0;0,9\n;;\n;1 000;0,5\n;2\xa0000,0;0,125\n\n",
        'range,pd\n0,"0,9"\n"1,000.0","0,5"\n"2.000,0","0,125"',
        "run,range,pd\n# 1,\uff10,0.9\n# 2,1000,0.5\n# 3,2000,0.125",
        "range,pd\nkm,%\n0,90\n1,50\n2,12.5",
        "range (km);pd\n0,0;0,900\n1,000;0,500\n2,000;0,125",
        "# range,pd\n0,0.9\n# a remark\n1000,0.5\n2000,0.125",
        f"range (ft),pd\n0,0.9\n{1000 / 0.3048},0.5\n{2000 / 0.3048},0.125",
    ],
)
def test_other_ways_to_write_the_same_table(read, text):
    assert_close(read(text), EXPECTED)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (CLEAN_TABLE.replace("0.5", ""), "t, row 3, column 'pd': the cell is empty"),
        (CLEAN_TABLE.replace("0.5", "n/a"), "t, row 3, column 'pd': 'n/a' is not a number"),
        (CLEAN_TABLE.replace("0.5", "nan"), "t, row 3, column 'pd': 'nan' is not a number"),
        (CLEAN_TABLE.replace("0.5", "50"), "row 3, column 'pd': 50 is not a probability"),
        (CLEAN_TABLE + "1000,0.4", "t, row 5: range 1000 is already given in row 3"),
        (CLEAN_TABLE.replace("1000", '"1,234"'), "t, row 3, column 'range': '1,234' is ambiguous"),
        ("range;pd\n0;0,9\n1,234;0,5\n2000;0,1", "row 3, column 'range': '1,234' is ambiguous"),
        ("range;pd\n0;0,9\n1.234;0,5\n2000;0,1", "row 3, column 'range': '1.234' is ambiguous"),
        (CLEAN_TABLE.replace("0.5", "0,5"), "t, row 3: has 3 cells under 2 headers"),
        (CLEAN_TABLE.replace("range", "range (furlongs)"), "the unit 'furlongs' is not known"),
        (CLEAN_TABLE.replace("range", "range (s)"), "the unit 's' is not known for range"),
        (CLEAN_TABLE.replace("pd", "pd (dB)"), "the unit 'dB' is not known for pd"),
        (
            CLEAN_TABLE.replace("pd", "prob"),
            "no column is headed 'pd'; the headers are 'range', 'prob'",
        ),
        (CLEAN_TABLE.replace("pd", "pd,P_D"), "both 'pd' and 'P_D' could be the column pd"),
        (CLEAN_TABLE.replace("2000", "1800"), "at step 5, range 2000 is outside t"),
        ("range,pd\n", "no rows under the headers"),
        ("", "the table is empty"),
        (b"PK\x03\x04 broken", "not a readable xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx or CSV"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(refuse, text, expected):
    assert expected in refuse(text)


def test_hold_a_named_column_and_other_keys(read):
    assert_close(read("range,pd\n500,0.8\n1000,0.6", outside="hold"), [0.8, 0.8, 0.6, 0.6, 0.6])
    two = "step,Pd (dry),Pd (wet)\n1,1,0.9\n5,1,0.1"
    assert_close(read(two, by="step", column="Pd (wet)"), [0.9, 0.7, 0.5, 0.3, 0.1])
    assert_close(read("t (ms),pd\n0,0.5\n4000,0.9", by="time"), [0.5, 0.6, 0.7, 0.8, 0.9])


def test_pfa_and_snr_columns(write, tmp_path):
    write("t.csv", "Step,Pfa,SNR (dB)\n1,1e-2,0\n")
    table = {"table": "t.csv"}
    sensor = {"pf": table, "detector": {"model": "swerling1", "snr_db": table}}
    assert_close(result({"sensors": {"s": sensor}}, tmp_path)["final"], {"pd": 0.1, "pf": 0.01})


def test_xlsx(read, refuse):
    assert_close(read(workbook(notes=[["hello"]], data=WORKBOOK_ROWS)), EXPECTED)
    both = workbook(dry=WORKBOOK_ROWS, wet=[*WORKBOOK_ROWS[:3], [0, 0.5], [2, 50]])
    assert "'dry' and 'wet' all have these columns" in refuse(both)
    assert_close(read(both, sheet="wet"), [0.5] * 5)
    assert "row 7, column 'P_D (%)': this formula was never" in refuse(
        workbook(a=[*WORKBOOK_ROWS, [3, "=1+1"]])
    )


def test_xlsx_without_its_extra(refuse, monkeypatch):
    content = workbook(unread=WORKBOOK_ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install '.[xlsx]'" in refuse(content)


def test_a_missing_table(tmp_path):
    assert "there is no file 't'" in problems(spec(), tmp_path)[0]


def test_tables_past_a_limit(refuse, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 3)
    assert "more rows than the limit" in refuse(CLEAN_TABLE + "3000,0\n4000,0\n")
    assert "more rows than the limit" in refuse(workbook(long=WORKBOOK_ROWS))
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 100)
    assert "the workbook passes the limit" in refuse(workbook(large=WORKBOOK_ROWS))
