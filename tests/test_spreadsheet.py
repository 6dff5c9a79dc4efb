import csv
import io

from windplan.spreadsheet import csv_text


def test_formulas_stay_text_and_numbers_stay_numbers():
    text = csv_text([["=1+1", " @SUM(A1)", "-x", "+x", "\tx"], [-1.5, None, float("nan"), 'a,"b"\n=c', 0]])
    assert list(csv.reader(io.StringIO(text))) == [
        ["'=1+1", "' @SUM(A1)", "'-x", "'+x", "'\tx"],
        ["-1.5", "", "", 'a,"b"\n=c', "0"],
    ]
