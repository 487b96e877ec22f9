"""The graph of vimc, which the fixture has set to agree from Sensor A to the scaler's node."""

import pytest

import v4l2kit
from v4l2kit.abi import EntityFunction, LinkFlag, MbusCode, MbusFramefmt, Rect, SelTarget

INTO_SCALER = ("Debayer A", 1), ("Scaler", 0)


def wrong(device):
    return {str(link): link.problem for link in device.get_graph().wrong_links}


def test_any_node_leads_to_its_graph_and_to_the_other_nodes(pipeline):
    graph = pipeline.get_graph()
    assert (graph.info.model, len(graph.entities), len(graph.links)) == ("VIMC MDEV", 11, 8)
    assert graph.entity("RGB/YUV Capture").node == pipeline.name
    scaler = graph.entity(21)
    assert (scaler.name, scaler.function, scaler.subdevice) == (
        "Scaler",
        EntityFunction.PROC_VIDEO_SCALER,
        True,
    )
    assert [str(pad.formats[0]) for pad in scaler.pads] == [
        "64x48 RGB888_1X24",
        "32x24 RGB888_1X24",
    ]
    assert (
        graph.link(("Sensor A", 0), ("Debayer A", 0)).flags == LinkFlag.ENABLED | LinkFlag.IMMUTABLE
    )
    with pipeline.open_entity("Sensor A") as sensor:
        assert sensor.info.subdevice and sensor.get_graph() == graph
    with pytest.raises(ValueError, match="no entity 'Sensor C'"):
        pipeline.open_entity("Sensor C")


def test_a_pipeline_that_agrees_streams(pipeline):
    assert wrong(pipeline) == {}
    with pipeline.capture() as frames:
        assert frames.get().to_rgb().shape == (24, 32, 3)
        with pytest.raises(v4l2kit.BusyError):
            pipeline.set_link(*INTO_SCALER, enabled=False)


@pytest.mark.parametrize(
    ("entity", "format", "link", "problem"),
    [
        ("Scaler", (64, 32, MbusCode.RGB888_1X24), '"Debayer A":1 -> "Scaler":0', "height differs"),
        (
            "Debayer A",
            (64, 48, MbusCode.SBGGR8_1X8),
            '"Sensor A":0 -> "Debayer A":0',
            "code differs",
        ),
    ],
)
def test_the_link_that_makes_streamon_fail_is_marked(pipeline, entity, format, link, problem):
    with pipeline.open_entity(entity) as subdev:
        subdev.set_pad_format(MbusFramefmt(*format))
    assert wrong(pipeline)[link].startswith(problem)
    with pytest.raises(v4l2kit.PipeError):
        pipeline.capture()


def test_a_pixel_format_must_go_with_the_bus_code(pipeline):
    pipeline.set_format("BGR3")
    assert [*wrong(pipeline).values()] == [
        "code differs: the source sends 32x24 RGB888_1X24, and the sink is set to 32x24 BGR3"
    ]
    with pytest.raises(v4l2kit.PipeError):
        pipeline.capture()


def test_a_link_is_switched_unless_it_is_immutable(pipeline):
    pipeline.set_link(*INTO_SCALER, enabled=False)
    assert not pipeline.get_graph().link(*INTO_SCALER).enabled
    with pytest.raises(v4l2kit.PipeError):
        pipeline.capture()
    with pytest.raises(v4l2kit.InvalidArgumentError):
        pipeline.set_link(("Sensor A", 0), ("Debayer A", 0), enabled=False)
    with pytest.raises(ValueError, match="no link"):
        pipeline.set_link(("Sensor A", 0), ("Scaler", 0))


def test_a_crop_is_kept_inside_its_pad(pipeline):
    with pipeline.open_entity("Scaler") as scaler:
        assert scaler.get_pad_selection(SelTarget.CROP_BOUNDS) == Rect(0, 0, 64, 48)
        assert scaler.set_pad_selection(Rect(60, 4, 32, 8)) == Rect(32, 4, 32, 16)
        assert scaler.get_graph().entity("Scaler").pads[0].crop == Rect(32, 4, 32, 16)
        for lacking in (scaler.get_routes, scaler.get_pad_interval):
            with pytest.raises(v4l2kit.UnsupportedError):
                lacking()
