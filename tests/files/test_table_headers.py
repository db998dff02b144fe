"""Units, labels and remarks, as people write them in a table."""

import pytest

from jadefuse.files.tables.headers import Column
from jadefuse.files.tables.reader import read


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("Range (NM),pd\n1,0.5", "pd", [1852, 0.5]),
        ("range,Pfa (ppm)\n1,0.5", "Pfa (ppm)", [1, 5e-7]),
        ("range,Pd (lower),Pd\n1,0.4,0.5", "pd", [1, 0.5]),
        ("# range pd\n1 0.5", "pd", [1, 0.5]),
        ('range,pd\n0.5,1\n"1,000",0.5', "pd", [0.5, 1000, 1, 0.5]),
        ("range,pd\n# dry, calm, warm\n1,0.5", "pd", [1, 0.5]),
    ],
)
def test_a_table_is_read_as_its_author_meant(text, column, expected):
    columns = (Column("range", "length"), Column(column, "probability"))
    table = read(text.encode(), "table.csv", columns)
    assert table.ravel().tolist() == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_roc_curve_keeps_its_vertical_steps():
    columns = (Column("pf", "probability"), Column("pd", "probability"))
    table = read(b"fpr,tpr\n1,1\n0,0.5\n0,0", "roc.csv", columns)
    assert table.tolist() == [[0, 0, 1], [0, 0.5, 1]]
