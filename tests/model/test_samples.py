"""Measured times in a table beside the model."""

import json

import pytest
from model_files import one_station, refusal, workbook

from queuecheck.model import Network

MEASURED = Network.from_dict(one_station(service={"samples": [1.5, 2.25, 4]}))
TABLE = "part,cut,weld\na,1.5,7\nb,2.25,8\nc,4,9\n"


@pytest.fixture
def measured(read, write):
    def measured(content, column="cut", file="times.csv"):
        write(file, content)
        service = {"samples": {"file": file, "column": column}}
        return read("m.json", json.dumps(one_station(service=service)))

    return measured


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (TABLE, "cut"),
        (TABLE + "d,,10\n", "CUT"),
        ("Stopwatch study\n\n" + TABLE, "cut"),
        (TABLE.replace(",", ";").replace(".", ",").encode("utf-16"), "cut"),
        (TABLE.replace("cut", "Cut time"), "cut_time"),
        ("1,2\n2,1.5\n1,2.25\n2,4\n", 2),
        ("cut\n1,5\n2,25\n4\n", "cut"),
        ("Study 3\ncut\n1,5\n2,25\n4\n", None),
        ("cut,Remarks\n1.5,\n2.25,late\n4,\n", None),
        ("1.5\n2.25\n4", None),
        ("# timed, by stopwatch\n1.5\n2.25\n4", None),
    ],
)
def test_a_column_gives_the_model_of_the_list(measured, content, column):
    network = measured(content, column)
    assert (network, network.warnings) == (MEASURED, ())


def test_a_workbook(measured):
    data = workbook(about=[["Draft"]], times=[["cut"], [1.5], [2.25], [4]])
    assert measured(data, file="times.xlsx") == MEASURED


def test_a_table_of_stations_names_columns(read, write):
    write("times.csv", TABLE)
    text = "name,arrival_rate,samples,routing\na,0.1,times.csv: cut,b\nb,,times.csv#weld,\n"
    assert 1 / read("m.csv", text).service_rates == pytest.approx([7.75 / 3, 8])


@pytest.mark.parametrize(
    ("footer", "phrase"),
    [
        ("Total,7.75,24\n", "'Total'"),
        ("\nMin,1.5,7\nMean:,2.58,8\nStd. dev.,1.28,1\nn,3,3\n", "'Min'"),
        ("d,NA,10\n", "1 time as not available"),
    ],
)
def test_what_is_no_measurement_is_left_out_with_a_warning(measured, footer, phrase):
    network = measured(TABLE + footer)
    assert network == MEASURED
    assert phrase in network.warnings[0]


@pytest.mark.parametrize(
    ("content", "column", "phrase"),
    [
        (TABLE, "cutt", "Did you mean 'cut'?"),
        (TABLE, 7, "no column '7'"),
        (TABLE, None, "Name one"),
        (TABLE.replace("weld", "cut"), "cut", "several columns"),
        (TABLE.replace("2.25", "-2"), "cut", "row 3: -2 is negative"),
        (TABLE.replace("2.25", "0:02:15"), "cut", "row 3: '0:02:15' is not a number"),
        (TABLE.replace("2.25", "2,25"), "cut", "past the last heading"),
        ("cut,weld\n,1\n", "cut", "is empty"),
        ("cut\nNaN\n2\n", None, "row 2"),
        ("cut\n#DIV/0!\n2\n", None, "row 2"),
        ("cut\nabout 1.5\n2\n", None, "row 2"),
        ("1,5\n2,25\n", None, "Give each column a heading"),
    ],
)
def test_refusals_name_the_cause(measured, content, column, phrase):
    with refusal("station 'cut', service: samples in 'times.csv'", phrase):
        measured(content, column)


def test_a_model_reads_nothing_outside_its_folder(read, write, tmp_path):
    (tmp_path / "models").mkdir()
    for file in ("../times.csv", str(write("times.csv", "1\n2\n"))):
        with refusal("outside the model's folder"):
            read("models/m.json", json.dumps(one_station(service={"samples": file})))
