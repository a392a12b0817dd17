import re

import pytest

from epimodels import InputError
from epimodels.model.contact_table import read_contacts

NAMES = ["young", "old"]


@pytest.mark.parametrize(
    "text",
    [
        "     [,1] [,2]\n[1,] 12.0    2\n[2,]  4.5    5",
        "12 2\n4.5 5",
        "12,2\r\n4.5,5\r\n\r\n",
        "12, 2\n4.5, 5",
        "12\t2\n4,5\t5",
        "12;2;\n4,5;5;\n;;",
        "12 2\n4,5 5",
        "[[12, 2], [4.5, 5]]",
        "young,old\n12,2\n4.5,5",
        ",young,old\nyoung,12,2\nold,4.5,5",
        "\ufeffContacts in Riau\n\ngroup;Old;Young\nOld;5;4,5\nYoung;2;12",
        '"","X1","X2"\n"1",12,2\n"2",4.5,5',
        ",0,60\n0,12,2\n60,4.5,5",
        "0-59 60+\n0-59 12 2\n60+ 4.5 5",
        '"12","2"\n"4,5","5"',
    ],
)
def test_a_matrix_is_read_as_people_paste_it(text):
    assert read_contacts(text, NAMES).tolist() == [[12, 2], [4.5, 5]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "It has 0 rows"),
        ("1 2 3\n4 5 6\n7 8 9", "It has 3 rows"),
        ("1 2 3\n4 5 6", "Row 1 has 3"),
        ("1 2\n3 4\n5 6", "It has 3 rows"),
        (",a,b,c\na,1,2,3\nb,4,5,6\nc,7,8,9", "It has 3 rows"),
        ("a,1,2\nb,3,4\nc,5,6", "It has 3 rows"),
        ("elderly,1,2\nyoung,3,4", "match only some groups"),
        ("1,2\n3,-4", "Row 2, column 2 is −4"),
        ("1,2\n,4", "Row 2, column 1 holds"),
        ("1,NA\n3,4", "“NA”, which is no number"),
    ],
)
def test_a_wrong_matrix_is_refused(text, said):
    with pytest.raises(InputError, match=re.escape(said)):
        read_contacts(text, NAMES)
