"""A pasted card gets the preset of its driver, and still shows what was pasted."""

import pytest

import v4l2emu
from support.dumps import printed
from support.pastes import current, error_of, imported, info, opened
from support.running import run
from support.tools import need
from v4l2emu.model.drivers import node_keys
from v4l2emu.model.load import parse_model
from v4l2emu.model.written import written_json
from v4l2kit import DeniedError, abi

CAMERA = info(driver="uvcvideo") + current()
METADATA = info(driver="uvcvideo", caps=0x04A00000) + (
    "Format Metadata Capture:\n\tSample Format : 'UVCH'\n\tBuffer Size : 10240\n"
)
MEDIA = (
    "Media Driver Info:\n\tDriver name : uvcvideo\n\tModel : Cam\n\tSerial : 7F3A\n"
    "\tBus info : usb-1\n\tHardware revision: 0x00000209 (521)\n"
)
FOCUS = (
    "focus_absolute 0x009a090a (int) : min=0 max=250 step=5 default=0 value=0{}\n"
    "focus_auto 0x009a090c (bool) : default=1 value={}\n"
)


def nodes(*pasted):
    return "".join(f"$ v4l2-ctl -d /dev/video{number} -D -V\n{text}" for number, text in pasted)


def layout(text):
    return [node.type.value for node in parse_model(imported(text)[0]).nodes]


def test_no_key_repeats_the_preset():
    model, _ = imported(printed("uvc-webcam"))
    assert model["behaves_like"] == "uvcvideo"
    assert not model.keys() & {"driver", "quirks", "other_nodes", *node_keys("uvcvideo", "capture")}
    assert model["controls"][0] == "brightness"


def test_the_card_behaves_like_its_driver_and_others_do_not():
    for driver, refusal in (("uvcvideo", "EBUSY"), ("cam", None)):
        with v4l2emu.Emulator(imported(info(driver=driver) + current())[0]) as emulator:
            first, second = emulator.open(), emulator.open()
            first.set_format("YUYV")
            assert error_of(second, abi.VIDIOC_S_INPUT) == refusal


def test_a_card_from_before_metadata_nodes_gets_none():
    old = CAMERA.replace("0x84a00001", "0x84200001")
    assert layout(CAMERA) == ["capture", "meta-capture", "media"]
    assert layout(old) == ["capture", "media"]
    assert opened(old).ioctl(abi.VIDIOC_QUERYCAP).capabilities == 0x84200001


def test_each_metadata_node_stands_after_its_camera_and_follows_it():
    infrared = info(driver="uvcvideo") + current("GREY", "320/240", 320, 76800)
    model, _ = imported(nodes((3, METADATA), (0, CAMERA), (2, infrared), (1, METADATA)))
    first, camera, second = model["other_nodes"]
    assert (first, second) == ({"type": "meta-capture"}, {"type": "meta-capture", "follows": 2})
    assert camera["formats"] == ["GREY"]

    model, _ = imported(nodes((0, CAMERA), (1, METADATA), (2, infrared)))
    assert model["other_nodes"][2] == {"type": "meta-capture", "follows": 2, "numbered_last": True}


def test_a_metadata_node_alone_gets_no_camera():
    assert layout(METADATA) == ["meta-capture", "media"]
    assert imported(METADATA)[0]["behaves_like"] == "uvcvideo"


def test_what_the_paste_shows_goes_before_the_preset():
    odd = info(driver="uvcvideo", caps=0x05200001) + current()
    device = opened(odd + "brightness (int) : min=0 max=9 step=1 default=1 value=1 flags=slider\n")
    assert abi.Cap.READWRITE in device.info.capabilities
    assert abi.CtrlFlag.SLIDER in device.query_control("brightness").flags
    device = opened(info(driver="uvcvideo") + "Priority: 2\n" + current())
    assert error_of(device, abi.VIDIOC_CROPCAP, abi.CropCap(1)) == "ENOTTY"
    assert error_of(device, abi.VIDIOC_LOG_STATUS) == "ENOTTY"


def test_a_manual_control_is_guarded_although_its_automatic_was_off():
    device = opened(CAMERA + FOCUS.format("", 0))
    device.set_control("focus_absolute", 5)
    device.set_control(abi.Cid.FOCUS_AUTO, 1)
    with pytest.raises(DeniedError):
        device.set_control("focus_absolute", 10)
    # An old kernel shows no flag while the automatic is on.
    assert not opened(CAMERA + FOCUS.format("", 1)).query_control("focus_absolute").flags


def test_the_media_info_and_the_name_give_the_usb_identity():
    model, _ = imported(info(driver="uvcvideo") + MEDIA + current())
    assert model["usb"] == {"serial": "7F3A", "revision": "0209", "product_name": "Cam"}
    model, _ = imported(info("UVC Camera (534d:2109)", driver="uvcvideo"))
    assert model["usb"] == {"vendor": "534d", "product": "2109"}
    model, notes = imported(info(driver="uvcvideo") + MEDIA.replace("0x0000", "0x0001"))
    assert "revision" not in model["usb"]
    assert any("USB identity is left out: revision" in note for note in notes)
    assert "usb" not in imported(info(bus="platform:isp") + MEDIA)[0]


def test_gstreamer_captures_from_the_imported_webcam(tmp_path):
    (file := tmp_path / "model.json").write_text(written_json(imported(printed("uvc-webcam"))[0]))
    line = "-q v4l2src num-buffers=2 ! video/x-raw,width=320,height=240 ! fdsink"
    done = run(file, [need("gst-launch-1.0"), *line.split()], text=False)
    assert len(done.stdout) == 2 * 320 * 240 * 2
