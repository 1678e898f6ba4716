"""YAML and JSON as they are really saved and typed, and text in any encoding."""

import json

import pytest
from model_files import one_station, refusal

from queuecheck.model import Network

YAML = "stations:\n  - name: NAME\n    arrivals: {rate: 1}\n    service:\n      rate: 2\n"
JSON = json.dumps(one_station(name="NAME"), indent=2)
CSV = "name,arrival_rate,service_rate\nNAME,1,2\n"
TEXTS = {"yaml": YAML, "json": JSON, "csv": CSV, "tsv": CSV.replace(",", "\t")}


def named(name):
    return Network.from_dict(one_station(name=name))


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [
        ("utf-8", "\r"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
    ],
)
def test_unicode_with_any_mark_and_line_end(read, suffix, encoding, line_end):
    text = TEXTS[suffix].replace("NAME", "Fräse 切断 قطع").replace("\n", line_end)
    network = read(f"m.{suffix.upper()}", text, encoding)
    assert (network, network.warnings) == (named("Fräse 切断 قطع"), ())


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "Fräse – Inspeção"), ("cp1251", "Цех"), ("cp1250", "Młyn"), ("cp932", "プレス表")],
)
def test_a_code_page_is_guessed_with_a_warning(read, suffix, encoding, name):
    network = read(f"m.{suffix}", TEXTS[suffix].replace("NAME", name), encoding)
    assert network == named(name)
    assert "guessed" in network.warnings[0]


@pytest.mark.parametrize("name", ["no", "on", "true", "007", "1.10", "1e3", "2024-01-02", "12:30"])
def test_yaml_names_keep_their_spelling(read, name):
    assert read("m.yaml", YAML.replace("NAME", name)).stations[0].name == name


def test_json_names_that_are_numbers(read):
    assert read("m.json", JSON.replace('"NAME"', "1.10")).stations[0].name == "1.10"


@pytest.mark.parametrize(
    ("written", "rate"),
    [("1e-3", 0.001), ("010", 10), ("1.500", 1.5), ("1,5", 1.5), ("'2'", 2), ("1/4", 0.25)],
)
def test_yaml_numbers(read, written, rate):
    assert read("m.yaml", YAML.replace("2", written)).service_rates[0] == rate


def test_keys_in_any_case_and_spacing(read):
    station = "{Name: cut, ARRIVALS: {Rate: 1}, Service: {' rate ': 2}, Waiting Room: 4.0}"
    network = read("m.yml", f"---\nTime-Unit: hour\n\nStations: [{station}]\n...\n")
    assert network == Network.from_dict(one_station(capacity=5) | {"time_unit": "hour"})


def test_anchors_and_merges(read):
    first = "&first {name: a, arrivals: {rate: 1}, service: &usual {rate: 2}, capacity: 3}"
    network = read("m.yaml", f"stations: [{first}, {{capacity: 4, <<: *first, name: b}}]")
    assert (network.capacities.tolist(), network.service_rates.tolist()) == ([3, 4], [2, 2])


@pytest.mark.parametrize(
    "samples", ["[1,2,6]", "[1, 2, 6]", "[1.0,2.0, 6]", "1; 2; 6", "[1,\n 2,\n 6]"]
)
def test_lists(read, samples):
    text = YAML.replace("rate: 2", "samples: " + samples.replace("\n", "\n" + 8 * " "))
    assert read("m.yaml", text).stations[0].service.mean == 3


@pytest.mark.parametrize(
    ("name", "content", "phrases"),
    [
        ("m.yaml", YAML + "      rate: 3\n", ["line 6", "duplicate key 'rate'"]),
        ("m.json", JSON.replace('"rate": 2', '"rate": 2, "rate": 3'), ["duplicate key 'rate'"]),
        ("m.yaml", YAML.replace("rate: 1", "rate: 1,5"), ["arrivals", "decimal comma"]),
        ("m.yaml", YAML.replace("rate: 2", "samples: [1,5, 2,25]"), ["line 5", "ambiguous"]),
        ("m.yaml", YAML.replace("rate: 1", "rate:1"), ["space after the colon"]),
        ("m.yaml", YAML.replace("    service", "\tservice"), ["line 4", "not tabs"]),
        ("m.yaml", YAML.replace(": ", ":\u00a0"), ["no-break spaces"]),
        ("m.yaml", YAML.replace("2", ".nan"), ["service.rate", "nan"]),
        ("m.yaml", YAML.replace("2", "!!python/name:math.pi"), ["line 5", "tag"]),
        ("m.yaml", f"{YAML}---\n{YAML}", ["several YAML documents"]),
        ("m.yaml", f"```yaml\n{YAML}```", ["Markdown fence"]),
        ("m.yaml", "# to do\n", ["empty"]),
        ("m.yaml", "- name: cut\n", ["under the key stations"]),
        ("m.yaml", YAML.replace("NAME", '"\\e[31mcut"'), ["control character U+001B"]),
        ("m.json", JSON.replace("2", "NaN"), ["service.rate", "NaN"]),
        ("m.json", JSON.replace("2", "2,"), ["line", "not valid JSON"]),
        ("m.json", "", ["empty"]),
        ("m.json", JSON.encode("utf-16")[:-1], ["damaged"]),
        ("m.csv", b"PK\x03\x04", ["workbook"]),
        ("m.xlsx", CSV, ["not a readable .xlsx workbook"]),
    ],
)
def test_refusals_name_the_cause(read, name, content, phrases):
    with refusal(name, *phrases):
        read(name, content)
