"""Calls that describe and set up a card: connectors, standards, timings, formats and signals."""

from v4l2kit import abi, timings
from v4l2kit.abi import DvFlag, EventType, Memory, Std

from .cards import HDMI, S_VIDEO, STANDARDS, TIMINGS, TV, WEBCAM, WEBCAM_SIZES
from .player import ARENA, UNMAPPED
from .script import HANDLES, IOCTLS, SMALL_TIMINGS, U32_MAX, Call

_FOREIGN = "G_FBUF S_FBUF OVERLAY G_MODULATOR S_MODULATOR ENCODER_CMD TRY_ENCODER_CMD SUBDEV_G_FMT"
_STATION = 2804
_STD_SIGNAL, _DV_SIGNAL = 0x00F0F03C, 0x00F0F03E
"""vivid's controls for the state of the signal. The next id says what the signal is."""


def _visit(s, ports, steps, moves):
    """Make random moves on one port, with and without buffers."""
    s.select(s.pick(*(port for port in ports if port in s.card.ports)))
    for _ in range(steps):
        if s.chance(0.06):
            s.ioctl("REQBUFS", s.pick(0, 0, 2), s.card.type, Memory.USERPTR)
        s.pick(*moves)(s)
    s.ioctl("REQBUFS", 0, s.card.type, Memory.USERPTR)


def _identity(s):
    other = "ENUMINPUT G_INPUT S_INPUT ENUMAUDIO G_AUDIO S_AUDIO G_TUNER G_FREQUENCY QUERYSTD"
    if not s.card.is_output:
        other = "ENUMOUTPUT G_OUTPUT S_OUTPUT ENUMAUDOUT G_AUDOUT S_AUDOUT"
    s.ioctl(s.pick("QUERYCAP", "G_PRIORITY", s.pick(*f"{other} {_FOREIGN}".split())))


def _connectors(s):
    kind, audio = ("OUTPUT", "AUDOUT") if s.card.is_output else ("INPUT", "AUDIO")
    match s.random.randrange(7):
        case 0 | 1:
            s.ioctl(f"ENUM{kind}", s.index(len(s.card.ports)), s.pick("", "junk"))
        case 2:
            s.ioctl(f"G_{s.pick(kind, audio)}")
        case 3:
            s.ioctl(f"ENUM{audio}", s.index(2))
        case 4:
            s.ioctl(f"S_{audio}", s.index(2))
            s.ioctl(f"G_{audio}")
        case 5:
            s.ioctl(f"S_{kind}", s.pick(len(s.card.ports), 99, U32_MAX))
        case 6:
            s.select(s.pick(*s.card.ports))


def connectors(s):
    _visit(s, s.card.ports, 50, [_identity, _connectors, _connectors, _standards, _timings])
    s.ioctl("LOG_STATUS")
    _small_timings(s)


def _standards(s):
    match s.random.randrange(5):
        case 0 | 1:
            s.ioctl("ENUMSTD", s.index(16))
        case 2:
            s.ioctl(s.pick("G_STD", "QUERYSTD"))
        case _:
            groups = Std.PAL, Std.NTSC, Std.SECAM, Std.ALL, Std.LINES_525_60, Std.PAL_BG, Std.ATSC
            s.ioctl("S_STD", s.pick(*groups, 0, 2**64 - 1, *s.random.sample(_STD_BITS, 6)))
            s.ioctl("G_STD")
            s.get_format()
            s.ioctl("G_PARM", s.card.type)


_STD_BITS = [1 << bit for bit in (*range(26), 32, 63)]


def standards(s):
    _visit(s, (TV, S_VIDEO), 30, [_standards])


def _wished_timings(s):
    mode = timings.preset(s.pick(*timings.KERNEL_PRESETS))
    flaws = (
        {"pixelclock": mode.pixelclock + 1},
        {"pixelclock": 0},
        {"width": 8192},
        {"height": 0},
        {"standards": abi.DvStandard(0), "flags": DvFlag(0)},
        {"flags": mode.flags | DvFlag.REDUCED_FPS},
    )
    packed = mode.to_abi()
    bt = packed.bt.replace(reserved=s.junk(46), **s.pick(*flaws, *[{}] * 8))
    return abi.DvTimings(s.mostly(0, 0, 1), bt.pack())


def _timings(s):
    match s.random.randrange(6):
        case 0 | 1:
            s.ioctl("ENUM_DV_TIMINGS", s.index(len(TIMINGS)))
        case 2:
            s.ioctl(s.pick("G_DV_TIMINGS", "QUERY_DV_TIMINGS", "DV_TIMINGS_CAP"))
        case _:
            s.ioctl("S_DV_TIMINGS", _wished_timings(s))
            s.ioctl("G_DV_TIMINGS")
            s.get_format()
            s.ioctl("G_PARM", s.card.type)


def _small_timings(s):
    s.select(HDMI)
    s.set_timings(s.pick(*SMALL_TIMINGS))


def set_edid(s, blocks=2, pad=HDMI, start=0, address=ARENA):
    content = bytes([s.random.randrange(4, 8)]) * 128 + b"\x09" * 128 * 2
    s.ioctl("S_EDID", pad, start, blocks, edid=address, memory=content)


def _edid(s):
    pad, address = s.mostly(HDMI, 0, 1, 4), s.mostly(ARENA, 0, UNMAPPED)
    if s.chance(0.3):
        set_edid(s, s.pick(0, 1, 2, 2, 3, 3, 257), pad, s.mostly(0, 1), address)
        s.ioctl("ENUMINPUT", HDMI)
        s.ioctl("QUERY_DV_TIMINGS")
    else:
        start, blocks = s.pick(0, 0, 1, 2, U32_MAX), s.pick(0, 1, 2, 3, 257)
        s.ioctl("G_EDID", pad, start, blocks, edid=address, memory=bytes(384))


def digital(s):
    _visit(s, (HDMI,), 50, [_timings] if s.card.is_output else [_timings, _edid])
    _small_timings(s)
    if not s.card.is_output:
        set_edid(s)


def _fourcc(s):
    known = s.pick(*s.card.formats)["fourcc"]
    return s.mostly(s.pick(known, known, "YUYV", "NV12"), "MJPG", "????", "NM12")


def _size(s):
    width, height = s.pick(*WEBCAM_SIZES, (720, 576), (720, 480), (1280, 720))
    return s.pick((width, height), (width, height), (width + 37, height - 90), (0, 0), (640, 420))


def colour(s):
    return {
        "priv": s.mostly(abi.PIX_FMT_PRIV_MAGIC, 0, 1),
        "flags": s.pick(0, 1, 2, 2, 2, 3),
        "colorspace": s.pick(0, 1, 3, 7, 8, 10, 12, 13, 200),
        "ycbcr_enc": s.pick(0, 1, 2, 6, 8, 9, 128, 129),
        "quantization": s.random.randrange(4),
        "xfer_func": s.pick(0, 1, 2, 5, 7, 8),
    }


def _formats(s):
    field, stride = s.random.randrange(11), s.pick(0, 0, 1, 4096, 8192)
    match s.random.randrange(10):
        case 0 | 1:
            s.ioctl("ENUM_FMT", s.index(len(s.card.formats)), s.type(), mbus_code=s.pick(0, 0x2008))
        case 2:
            s.ioctl("G_FMT", s.type(), s.junk(200))
        case 3 | 4:
            wishes = {} if s.card.is_output else colour(s)
            wish = s.format(_fourcc(s), _size(s), field, stride, type=s.type(), **wishes)
            s.ioctl("TRY_FMT", wish)
        case 5:
            s.set_format(s.format(_fourcc(s), _size(s), field, stride, type=s.type()))
        case 6:
            s.ioctl("ENUM_FRAMESIZES", s.index(6), abi.fourcc(_fourcc(s)), u=s.junk(24))
        case 7:
            size = s.pick(_size(s), s.pick(*WEBCAM_SIZES), (720, 576), (720, 480))
            s.ioctl("ENUM_FRAMEINTERVALS", s.pick(0, s.index(13)), abi.fourcc(_fourcc(s)), *size)
        case 8:
            s.ioctl("G_PARM", s.type(), s.junk(200))
        case 9:
            s.set_interval(
                s.pick(0, 1, 1, 1, 2, 1001, U32_MAX),
                s.pick(0, 1, 3, 12, 25, 30, 60, 1000, 30000, U32_MAX),
                type=s.type(),
                capturemode=s.mostly(0, 1, 6),
                extendedmode=s.pick(0, 7),
                readbuffers=s.pick(0, 4),
                reserved=s.junk(16),
            )


def formats(s):
    _visit(s, (WEBCAM, WEBCAM, TV, S_VIDEO, HDMI), 90, [_formats])


def _tuner(s):
    index, type = s.mostly(0, 1, U32_MAX), s.mostly(2, 0, 1, 4)
    match s.random.randrange(4):
        case 0:
            s.ioctl("S_TUNER", index, audmode=s.random.randrange(7))
            s.ioctl("G_TUNER", s.mostly(0, 1), type=type)
        case 1:
            s.ioctl("ENUM_FREQ_BANDS", index, type, s.index(1))
        case _:
            near = _STATION + 96 * s.random.randrange(-20, 120) + s.pick(0, 0, 0, 2, -16, 17, 48)
            s.ioctl("S_FREQUENCY", index, type, s.mostly(near, 0, U32_MAX))
            s.ioctl("G_FREQUENCY", s.mostly(0, 1), type)
            s.ioctl(s.pick("G_TUNER", "QUERYSTD"))
            s.ioctl("ENUMINPUT", TV)


def tuner(s):
    _visit(s, (TV,), 25, [_tuner])
    s.ioctl("S_FREQUENCY", 0, 2, _STATION)


def _signal(s, control, mode, item, name):
    values = abi.ExtControl(control, u=bytes([mode])), abi.ExtControl(control + 1, u=bytes([item]))
    argument = abi.ExtControls(count=2, controls=ARENA).pack()
    memory = b"".join(value.pack() for value in values)
    s.calls.append(Call("signal", 0, IOCTLS["S_EXT_CTRLS"].number, argument, memory, (name,)))


def signals(s):
    port = s.pick(TV, S_VIDEO, HDMI, HDMI)
    s.select(port)
    states = [(0, 0, "locked"), (1, 0, "no-cable"), (2, 0, "no-lock")]
    if port == HDMI:
        control, query, names = _DV_SIGNAL, "QUERY_DV_TIMINGS", [*timings.KERNEL_PRESETS]
        states.append((3, 0, "out-of-range"))
    else:
        control, query, names = _STD_SIGNAL, "QUERYSTD", STANDARDS
    for s.handle in HANDLES[:2]:
        s.ioctl("SUBSCRIBE_EVENT", EventType.SOURCE_CHANGE, s.pick(port, port, port, WEBCAM))
        s.ioctl("SUBSCRIBE_EVENT", EventType.CTRL, abi.Cid.DV_RX_POWER_PRESENT, s.pick(0, 1))
    for _ in range(15):
        # vivid reports even the two presets that are below its least pixel clock.
        item = names.index(s.pick(*(TIMINGS if port == HDMI else STANDARDS)))
        _signal(s, control, *s.pick(*states, *[(4, item, names[item])] * 2))
        s.handle = s.pick(*HANDLES[:2])
        s.ioctl(query)
        s.ioctl("ENUMINPUT", port)
        s.ioctl("G_CTRL", abi.Cid.DV_RX_POWER_PRESENT)
        s.call("poll", 0x2)
        for _ in range(s.random.randrange(3)):
            s.ioctl("DQEVENT")
    _signal(s, control, *states[0])


def _selection(s):
    place = s.pick(0, 0, 2, 33, 700, -8), s.pick(0, 0, 4, 101, 2000, -1)
    rect = abi.Rect(*place, s.pick(0, 15, 64, 321, 640, 5000), s.pick(0, 16, 99, 240, 5000))
    target = s.pick(0, 0, 1, 2, 3, 0x100, 0x102, 77)
    match s.random.randrange(6):
        case 0:
            s.ioctl("G_SELECTION", s.type(), target, r=rect)
        case 1:
            s.ioctl(s.pick("CROPCAP", "G_CROP"), s.type())
        case 2:
            s.ioctl("S_CROP", s.type(), rect)
            s.ioctl("G_CROP", s.card.type)
        case _:
            # With a flag, only rectangles inside the bounds: vivid adjusts others in spite of it.
            flags = (
                s.pick(0, 0, 1, 2, 3)
                if 16 <= min(rect.width, rect.height) <= max(rect.width, rect.height) <= 640
                else 0
            )
            s.ioctl("S_SELECTION", s.type(), s.mostly(0, target), flags, rect)
            s.ioctl("G_SELECTION", s.card.type)
            s.get_format()


def selection(s):
    _visit(s, (WEBCAM, TV, S_VIDEO, HDMI, HDMI), 50 if s.card.crops else 8, [_selection])
    s.ioctl("S_SELECTION", s.card.type, r=abi.Rect(0, 0, 4096, 2160))


def priorities(s):
    s.select(s.pick(*s.card.ports))
    for _ in range(30):
        s.handle = s.pick(*HANDLES)
        s.ioctl("S_PRIORITY", s.pick(0, 1, 2, 2, 3, 4))
        s.ioctl("G_PRIORITY")
        s.handle = s.pick(*HANDLES)
        s.pick(_connectors, _standards, _reopen, _reopen, _other_changes)(s)


def _reopen(s):
    s.call("close")
    s.call("open")


def _other_changes(s):
    s.ioctl("S_CTRL", 0x0098F901, s.pick(0, 1))
    s.ioctl("S_EXT_CTRLS")
    s.ioctl("STREAMOFF", s.card.type)
    s.ioctl("REMOVE_BUFS", 0, 0, s.card.type)
    s.ioctl("S_TUNER", audmode=1)
    s.ioctl("S_FREQUENCY", 0, 2, _STATION)
    s.set_timings(s.pick(*SMALL_TIMINGS))
