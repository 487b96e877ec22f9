"""`v4l2kit graph`."""

import json
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from support.bench import model
from v4l2kit._cli import main

SVG = "{http://www.w3.org/2000/svg}"


def graph(*arguments, status=0):
    result = CliRunner().invoke(main, ["graph", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_a_media_node_shows_every_entity_in_the_order_of_the_frames():
    text = graph("emu:vimc#media0")
    names = [
        line.partition("  (")[0] for line in text.splitlines() if "  (" in line and line[0] != " "
    ]
    assert len(names) == 11
    assert names.index("Sensor A") < names.index("Debayer A") < names.index("Scaler")
    assert '  0 sink    640x480 SRGGB8_1X8   <- "Sensor A":0  WRONG\n' in text
    assert '<- "Debayer B":1  (off)\n' in text
    assert text.count("\nWrong: ") == 2


def test_another_node_shows_its_own_pipeline_and_the_link_that_it_lacks():
    text = graph("emu:pi-tc358743")
    assert "pisp-fe" not in text and "tc358743 4-000f  (" in text
    assert text.endswith('Not enabled: "csi2":4 -> "rp1-cfe-csi2_ch0":0\n')


def test_links_without_formats_are_not_called_right():
    assert graph("emu:uvc-webcam").endswith("With a format at both ends: 0. Wrong: 0.\n")


def test_a_card_without_a_graph_is_an_error():
    assert "no media node" in graph("emu:hdmi-capture", status=1)


def test_the_drawing_has_each_link_and_marks_the_wrong_ones(tmp_path):
    graph("emu:vimc#media0", "-o", tmp_path / "a.svg")
    paths = ElementTree.parse(tmp_path / "a.svg").findall(f"{SVG}path")
    kinds = {path.find(f"{SVG}title").text: path.get("class") for path in paths}
    assert sorted(kinds.values()) == ["", "", "", "", "off", "off", "wrong", "wrong"]
    assert kinds['"Sensor B":0 -> "Debayer B":0'] == "wrong"
    assert "--force" in graph("emu:vimc", "-o", tmp_path / "a.svg", status=1)
    assert "only SVG" in graph("emu:vimc", "-o", tmp_path / "a.png", status=2)


@pytest.mark.parametrize("output", [[], ["-o", "-"]])
def test_odd_names_stay_text_and_a_circle_ends(tmp_path, output):
    name = "</text><script>\x1b[2J&"
    entities = [{"name": each, "pads": ["sink", "source"]} for each in (name, "b")]
    links = [{"source": a, "source_pad": 1, "sink": b} for a, b in ((name, "b"), ("b", name))]
    card = model(other_nodes=[{"type": "media", "entities": entities, "links": links}])
    (tmp_path / "card.json").write_text(json.dumps(card))
    text = graph(f"emu:{tmp_path}/card.json#media0", *output)
    texts = [each.text for each in ElementTree.fromstring(text).iter()] if output else [text]
    assert "\x1b" not in text and any("</text><script>\\x1b[2J&" in (each or "") for each in texts)
