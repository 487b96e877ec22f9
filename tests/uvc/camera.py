"""The firmware of a USB camera, which the guest's uvcvideo driver reaches through USB/IP.

It runs in the guest, and imports only the standard library. Ending the process unplugs it.
"""

import select
import socket
import struct
import time
from struct import pack

RATES = 30, 24, 20, 15, 10, 7.5, 5
SIZES = (640, 480), (160, 120), (320, 240), (640, 360), (800, 600), (1280, 720), (1920, 1080)
_SLOWER = {(800, 600): 1, (1280, 720): 4, (1920, 1080): 6}
YUYV = [(*size, RATES[_SLOWER.get(size, 0) :]) for size in SIZES]
MJPG = [(*size, RATES) for size in SIZES]
NAME, SERIAL = "Test webcam", "A1B2"
UNIT = 4
UNIT_CONTROLS = {1: (3, b"\x07\x00"), 2: (1, b"abcdefgh"), 4: (2, b"\x00")}
"""By selector: the bits of GET_INFO, and the default."""

_CAMERA, _PROCESSING = 1, 2
# By unit and selector: the bit in the descriptor, the layout, and min, max, step and default.
_CONTROLS = {
    (_PROCESSING, 2): (0, "h", 0, 255, 1, 128),  # brightness
    (_PROCESSING, 3): (1, "H", 0, 255, 1, 128),  # contrast
    (_PROCESSING, 6): (2, "h", -180, 180, 1, 0),  # hue
    (_PROCESSING, 7): (3, "H", 0, 255, 1, 128),  # saturation
    (_PROCESSING, 8): (4, "H", 0, 255, 1, 128),  # sharpness
    (_PROCESSING, 10): (6, "H", 2000, 6500, 10, 4000),  # white balance
    (_PROCESSING, 1): (8, "H", 0, 1, 1, 0),  # backlight compensation
    (_PROCESSING, 4): (9, "H", 0, 255, 1, 0),  # gain
    (_PROCESSING, 5): (10, "B", 0, 2, 1, 1),  # power line frequency
    (_PROCESSING, 11): (12, "B", 0, 1, 1, 1),  # automatic white balance
    (_CAMERA, 2): (1, "B", 0, 0, 9, 8),  # exposure mode
    (_CAMERA, 3): (2, "B", 0, 1, 1, 0),  # exposure priority
    (_CAMERA, 4): (3, "I", 3, 2047, 1, 250),  # exposure time
    (_CAMERA, 6): (5, "H", 0, 250, 5, 0),  # focus
    (_CAMERA, 8): (17, "B", 0, 1, 1, 1),  # automatic focus
}
_SET_CUR, _GET_CUR, _GET_MIN, _GET_MAX, _GET_RES, _GET_LEN, _GET_INFO, _GET_DEF = (
    1,
    *range(129, 136),
)
_POWER_LINE = _PROCESSING, 5
_FIRST_MODE = 1, 1, 333333
_STALL, _UNLINKED = -32, -104
JPEG = b"\xff\xd8" + bytes(300) + b"\xff\xd9"


def _descriptor(kind, layout, *values, rest=b""):
    body = pack(f"<{layout}", *values) + rest
    return bytes([len(body) + 2, kind]) + body


def _of_class(layout, *values, rest=b""):
    return _descriptor(0x24, layout, *values, rest=rest)


def _frames(subtype, frames):
    listed = b""
    for index, (width, height, rates) in enumerate(frames, 1):
        intervals = [int(10**7 / rate) for rate in rates]
        head = subtype, index, 0, width, height, 1, 10**9, width * height * 2, intervals[0]
        listed += _of_class(f"BBBHHIIIIB{len(rates)}I", *head, len(rates), *intervals)
    return listed + _of_class("4B", 0x0D, 1, 1, 4)  # sRGB, BT.709's transfer function, BT.601


def _configuration():
    def bits(unit):
        return sum(1 << row[0] for (owner, _), row in _CONTROLS.items() if owner == unit)

    selectors = sum(1 << selector - 1 for selector in UNIT_CONTROLS)
    camera_bits = bits(_CAMERA).to_bytes(3, "little")
    units = (
        _of_class("BBHBBHHHB", 2, _CAMERA, 0x201, 0, 0, 0, 0, 0, 3, rest=camera_bits)
        + _of_class("BBBHBHB", 5, _PROCESSING, _CAMERA, 0, 2, bits(_PROCESSING), 0)
        + _of_class("BB16s6B", 6, UNIT, b"v4l2emu's own XU", 3, 1, _PROCESSING, 1, selectors, 0)
        + _of_class("BBHBBB", 3, 3, 0x101, 0, UNIT, 0)
    )
    yuy2 = b"YUY2\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71"
    formats = (
        _of_class("BBB16s6B", 4, 1, len(YUYV), yuy2, 16, 1, 0, 0, 0, 0)
        + _frames(5, YUYV)
        + _of_class("9B", 6, 2, len(MJPG), 1, 1, 0, 0, 0, 0)
        + _frames(7, MJPG)
    )
    interfaces = (
        _descriptor(11, "6B", 0, 2, 14, 3, 0, 0)
        + _descriptor(4, "7B", 0, 0, 0, 14, 1, 0, 0)
        + _of_class("BHHIBB", 1, 0x100, 13 + len(units), 48_000_000, 1, 1)
        + units
        + _descriptor(4, "7B", 1, 0, 1, 14, 2, 0, 0)
        + _of_class("BBH9B", 1, 2, 15 + len(formats), 0x81, 0, 3, 0, 0, 0, 1, 0, 0)
        + formats
        + _descriptor(5, "BBHB", 0x81, 2, 512, 0)
    )
    return _descriptor(2, "H5B", 9 + len(interfaces), 2, 1, 0, 0x80, 250) + interfaces


_DESCRIPTORS = {
    0x100: _descriptor(1, "H4B3H4B", 0x200, 0xEF, 2, 1, 64, 0x1209, 1, 0x100, 0, 1, 2, 1),
    0x200: _configuration(),
    0x300: _descriptor(3, "H", 0x409),
    0x301: _descriptor(3, "", rest=NAME.encode("utf-16-le")),
    0x302: _descriptor(3, "", rest=SERIAL.encode("utf-16-le")),
}


class Camera:
    def __init__(self):
        self._values = {(UNIT, selector): row[1] for selector, row in UNIT_CONTROLS.items()}
        self._values |= {key: pack(f"<{row[1]}", row[5]) for key, row in _CONTROLS.items()}
        self._probed = self._committed = _FIRST_MODE
        self._payloads, self._frames, self._due = [], 0, 0

    def control(self, kind, request, value, index, data):
        """The answer to a control transfer, or None to stall."""
        if not kind & 0x60:
            return _DESCRIPTORS.get(value) if request == 6 else b"\0\0"
        if index & 0xFF == 1:
            return self._streaming(request, value >> 8, data)
        key = index >> 8, value >> 8
        if key[0] == 0:
            return b"\0"
        if request == _SET_CUR and not (key == _POWER_LINE and data[0] > 2):
            self._values[key] = data
            return b""
        return self._values[key] if request == _GET_CUR else _limits(key).get(request)

    def _streaming(self, request, selector, data):
        if request == _SET_CUR:
            self._probed = struct.unpack_from("<BBI", data, 2)
            if selector == 2:
                self._committed, self._payloads, self._due = self._probed, [], 0
            return b""
        mode = _FIRST_MODE if request == _GET_DEF else self._probed
        return pack("<HBBI10xII", 0, *mode, _frame_size(mode), 16384)

    def payload(self):
        """The next piece of a frame, if it is time for one."""
        if not self._payloads and time.monotonic() >= self._due:
            self._frames += 1
            self._due = time.monotonic() + self._committed[2] / 10**7
            data = JPEG if self._committed[0] == 2 else b"\x80" * _frame_size(self._committed)
            for start in range(0, len(data), 16000):
                flags = 0x8C | self._frames % 2 | 2 * (start + 16000 >= len(data))
                header = pack("<BBIIH", 12, flags, self._frames, self._frames, self._frames % 2048)
                self._payloads.append(header + data[start : start + 16000])
        return self._payloads.pop(0) if self._payloads else None


def _frame_size(mode):
    width, height = SIZES[mode[1] - 1]
    return width * height * 2


def _limits(key):
    if key in _CONTROLS:
        _, layout, *numbers = _CONTROLS[key]
        info, limits = 3, [pack(f"<{layout}", number) for number in numbers]
    else:
        info, default = UNIT_CONTROLS[key[1]]
        size = len(default)
        limits = [bytes(size), b"\xff" * size, (1).to_bytes(size, "little"), default]
    answers = dict(zip((_GET_MIN, _GET_MAX, _GET_RES, _GET_DEF), limits, strict=True))
    return answers | {_GET_INFO: bytes([info]), _GET_LEN: pack("<H", len(limits[0]))}


def plug_in():
    """Serve until the process is ended."""
    camera, (link, kernels_end), waiting = Camera(), socket.socketpair(), []
    with open("/sys/devices/platform/vhci_hcd.0/attach", "w") as port:
        port.write(f"0 {kernels_end.fileno()} 65538 3")

    def reply(number, status, data=b"", length=0):
        link.sendall(pack(">5IiI20x", 3, number, 0, 0, 0, status, len(data) or length) + data)

    while True:
        if not select.select([link], [], [], 0 if waiting else None)[0]:
            if payload := camera.payload():
                reply(waiting.pop(0), 0, payload)
            else:
                select.select([link], [], [], 0.005)
            continue
        header = link.recv(48, socket.MSG_WAITALL)
        command, number, _, to_host, endpoint, earlier, length = struct.unpack_from(">7I", header)
        if command == 2:
            status = _UNLINKED if earlier in waiting else 0
            waiting = [each for each in waiting if each != earlier]
            link.sendall(pack(">5Ii24x", 4, number, 0, 0, 0, status))
            continue
        data = link.recv(length, socket.MSG_WAITALL) if length and not to_host else b""
        if endpoint:
            waiting.append(number)
        elif (answer := camera.control(*struct.unpack_from("<BBHH", header, 40), data)) is None:
            reply(number, _STALL)
        else:
            reply(number, 0, answer[:length] if to_host else b"", len(data))
