"""Every number of the codec, against the C compiler's."""

import re

import construct
import pytest

from support.headers import Headers
from support.structs import STRUCTS, members_of
from v4l2kit import abi
from v4l2kit.abi import _constants
from v4l2kit.abi._layout import Converted, Repeated
from v4l2kit.abi._open_enum import C_NAMES, c_name

ALIASES = {(f"v4l2_{codec}_cmd", "raw"): "raw.data" for codec in ("encoder", "decoder")}


def type_of(tag, path):
    return f"__typeof__(((struct {tag} *)0)->{path})"


def size_of(tag, path):
    return f"sizeof({type_of(tag, path)})"


def layout(cls, tag, prefix="", base=0):
    """The facts about each field of `cls`, which lies at `base` in `struct tag`."""
    definition = cls.definition
    for name, field in definition.fields.items():
        path, offset = prefix + ALIASES.get((tag, name), name), base + definition.offsets[name]
        union_is_unnamed = name == "u" and cls is not abi.Event
        if not union_is_unnamed:
            yield f"offsetof(struct {tag}, {path})", offset
            yield size_of(tag, path), field.sizeof()
            yield from kind(field, tag, path, offset)
        for reading, member in members_of(cls).items():
            if member.union == name:
                inside = prefix + reading if union_is_unnamed else f"{path}.{reading}"
                yield from union_member(member.cls, tag, inside, offset)


def kind(field, tag, path, offset):
    if hasattr(field, "cls"):
        yield from layout(field.cls, tag, f"{path}.", offset)
    elif isinstance(field, Repeated):
        yield size_of(tag, f"{path}[0]"), field.item.sizeof()
        yield from kind(field.item, tag, f"{path}[0]", offset)
    elif isinstance(field, Converted):
        yield from kind(field.subcon, tag, path, offset)
    # `m` is a union, which the codec keeps as one number.
    elif isinstance(field, construct.FormatField) and path != "m":
        yield f"({type_of(tag, path)})-1 < 0", field.fmtstr[1].islower()


def union_member(cls, tag, path, offset):
    yield f"offsetof(struct {tag}, {path})", offset
    yield size_of(tag, path), cls.sizeof
    if cls.c_name:
        yield f"__builtin_types_compatible_p(struct {cls.c_name}, {type_of(tag, path)})", 1
    else:
        yield from kind(cls.definition.fields["value"], tag, path, offset)


def struct_facts():
    for cls in STRUCTS:
        if cls.c_name:
            yield f"sizeof(struct {cls.c_name})", cls.sizeof
            yield f"_Alignof(struct {cls.c_name})", cls.definition.align
            yield from layout(cls, cls.c_name)


def ioctl_facts():
    for name in abi.__all__:
        if isinstance(ioctl := getattr(abi, name), abi.Ioctl):
            yield name, ioctl.number
            yield f"_IOC_SIZE({name})", ioctl.struct.sizeof
            yield f"!!(_IOC_DIR({name}) & _IOC_WRITE)", ioctl.copies_in
            yield f"!!(_IOC_DIR({name}) & _IOC_READ)", ioctl.copies_out


def constant_facts():
    for cls in C_NAMES:
        for name, member in cls.__members__.items():
            yield c_name(cls, name), member.value
    for name, value in vars(_constants).items():
        if name.isupper():
            yield name if name.startswith("VIDEO_") else f"V4L2_{name}", value


FACTS = {"structs": struct_facts, "ioctls": ioctl_facts, "constants": constant_facts}


@pytest.fixture(scope="module")
def linux_6_12(tmp_path_factory):
    return Headers(tmp_path_factory.mktemp("headers"), linux_6_12=True)


def disagreements(headers, facts):
    theirs = headers.evaluate(list(facts))
    return {each: (ours, theirs[each]) for each, ours in facts.items() if ours != theirs[each]}


@pytest.mark.parametrize("topic", FACTS)
def test_the_codec_agrees_with_linux_6_12(linux_6_12, topic):
    assert disagreements(linux_6_12, dict(FACTS[topic]())) == {}


@pytest.mark.parametrize("topic", FACTS)
def test_the_codec_agrees_with_what_the_systems_headers_have(tmp_path, topic):
    headers, facts = Headers(tmp_path), dict(FACTS[topic]())
    known = headers.understood(facts)
    assert len(known) > 0.8 * len(facts)
    assert disagreements(headers, {each: facts[each] for each in known if not varies(each)}) == {}


def varies(expression):
    """Kernels turn reserved words into fields, so what is left of them depends on the version."""
    return bool(re.search(r"reserved|sizeof\(struct v4l2_meta_format\)|fmt\.meta\)", expression))


def test_no_enumeration_lacks_a_member(linux_6_12):
    ours = {name for name, _ in constant_facts()}
    partial = {abi.Cid, abi.CtrlType, abi.DvType, abi.DvPolarity, abi.TunerType}
    partial |= {abi.EntityFunction, abi.UvcRequest}
    prefixes = tuple(prefix for cls, (prefix, _) in C_NAMES.items() if cls not in partial)
    theirs = {name for name in linux_6_12.identifiers() if name.startswith(prefixes)}
    retired = "ASYNCIO|ADOBERGB|CLASS_MPEG|CUSTOM_TIMINGS|_ACTIVE"
    of_another_kind = "STOP_AT_GOP_END|EVENT_MD_FL|V4L_BASE|LINK_TYPE|DATA_LINK|DEC_CMD_[A-Z]+_"
    lacking = {
        name for name in theirs - ours if not re.search(f"{retired}|{of_another_kind}", name)
    }
    assert lacking == set()


def test_each_ioctl_is_listed_by_its_number_under_the_kernels_name():
    named = {each for name in abi.__all__ if isinstance(each := getattr(abi, name), abi.Ioctl)}
    assert named == set(abi.IOCTLS.values())
    for number, ioctl in abi.IOCTLS.items():
        assert (ioctl.number, getattr(abi, ioctl.c_name)) == (number, ioctl)


def test_every_fourcc_of_the_headers_has_a_name_that_reads_back(linux_6_12):
    pattern = re.compile(r"V4L2_(PIX|SDR|META|TCH)_FMT_(?!FLAG_|PRIV_MAGIC)")
    codes = linux_6_12.evaluate(sorted(filter(pattern.match, linux_6_12.macros())))
    assert codes["V4L2_PIX_FMT_Y16_BE"] == abi.fourcc("Y16-BE")
    assert codes["V4L2_PIX_FMT_YUYV"] == abi.fourcc("YUYV")
    for code in codes.values():
        assert not abi.fourcc_name(code).startswith("0x")
        assert abi.fourcc(abi.fourcc_name(code)) == code
