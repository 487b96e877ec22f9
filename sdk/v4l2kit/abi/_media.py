"""The media controller: its enumerations, and the structs of /dev/mediaN."""

from ._open_enum import Enum, Flags, c_prefix
from ._struct import Struct, named, nested, pointer, raw, text, u16, u32, u64, words


@c_prefix("MEDIA_ENT_F_")
class EntityFunction(Enum):
    """What an entity does. Those of digital television and of sound are left out."""

    UNKNOWN = 0
    IO_VBI = 0x1002
    IO_SWRADIO = 0x1003
    IF_VID_DECODER = 0x2001
    PROC_VIDEO_COMPOSER = 0x4001
    PROC_VIDEO_PIXEL_FORMATTER = 0x4002
    PROC_VIDEO_PIXEL_ENC_CONV = 0x4003
    PROC_VIDEO_LUT = 0x4004
    PROC_VIDEO_SCALER = 0x4005
    PROC_VIDEO_STATISTICS = 0x4006
    PROC_VIDEO_ENCODER = 0x4007
    PROC_VIDEO_DECODER = 0x4008
    PROC_VIDEO_ISP = 0x4009
    VID_MUX = 0x5001
    VID_IF_BRIDGE = 0x5002
    DV_DECODER = 0x6001
    DV_ENCODER = 0x6002
    IO_V4L = 0x10001
    V4L2_SUBDEV_UNKNOWN = 0x20000
    CAM_SENSOR = 0x20001
    FLASH = 0x20002
    LENS = 0x20003
    ATV_DECODER = 0x20004
    TUNER = 0x20005


@c_prefix("MEDIA_ENT_FL_")
class EntityFlag(Flags):
    """Properties of an entity."""

    DEFAULT = 0x1
    CONNECTOR = 0x2


@c_prefix("MEDIA_INTF_T_V4L_")
class InterfaceType(Enum):
    """The kind of device node behind an interface."""

    VIDEO = 0x200
    VBI = 0x201
    RADIO = 0x202
    SUBDEV = 0x203
    SWRADIO = 0x204
    TOUCH = 0x205


@c_prefix("MEDIA_PAD_FL_")
class PadFlag(Flags):
    """The direction of a pad."""

    SINK = 0x1
    SOURCE = 0x2
    MUST_CONNECT = 0x4


@c_prefix("MEDIA_LNK_FL_")
class LinkFlag(Flags):
    """The state and the kind of a link."""

    ENABLED = 0x1
    IMMUTABLE = 0x2
    DYNAMIC = 0x4
    INTERFACE_LINK = 0x10000000
    ANCILLARY_LINK = 0x20000000


class MediaDeviceInfo(Struct, c_name="media_device_info"):
    """The identity of a media device."""

    driver: str = text(16)
    model: str = text(32)
    serial: str = text(40)
    bus_info: str = text(32)
    media_version: int = u32()
    hw_revision: int = u32()
    driver_version: int = u32()
    reserved: bytes = words(31)


class MediaDevnode(Struct, c_name="media_v2_intf_devnode", packed=True):
    """The number of a device node."""

    major: int = u32()
    minor: int = u32()


class MediaEntityDesc(Struct, c_name="media_entity_desc"):
    """An entity, as ENUM_ENTITIES gives it. `raw` begins with the number of its device node."""

    id: int = u32()
    name: str = text(32)
    type: EntityFunction = named(EntityFunction)
    revision: int = u32()
    flags: EntityFlag = named(EntityFlag)
    group_id: int = u32()
    pads: int = u16()
    links: int = u16()
    reserved: bytes = words(4)
    raw: bytes = raw(184)


class MediaPadDesc(Struct, c_name="media_pad_desc"):
    """A pad, as ENUM_LINKS gives it."""

    entity: int = u32()
    index: int = u16()
    flags: PadFlag = named(PadFlag)
    reserved: bytes = words(2)


class MediaLinkDesc(Struct, c_name="media_link_desc"):
    """A link between two pads."""

    source: MediaPadDesc = nested(MediaPadDesc)
    sink: MediaPadDesc = nested(MediaPadDesc)
    flags: LinkFlag = named(LinkFlag)
    reserved: bytes = words(2)


class MediaLinksEnum(Struct, c_name="media_links_enum"):
    """Where ENUM_LINKS is to put the pads of an entity, and the links that leave it."""

    entity: int = u32()
    pads: int = pointer()
    links: int = pointer()
    reserved: bytes = words(4)


class MediaEntity(Struct, c_name="media_v2_entity", packed=True):
    """An entity of the topology."""

    id: int = u32()
    name: str = text(64)
    function: EntityFunction = named(EntityFunction)
    flags: EntityFlag = named(EntityFlag)
    reserved: bytes = words(5)


class MediaInterface(Struct, c_name="media_v2_interface", packed=True):
    """A device node in the topology. `raw` begins with its number."""

    id: int = u32()
    intf_type: InterfaceType = named(InterfaceType)
    flags: int = u32()
    reserved: bytes = words(9)
    raw: bytes = words(16)


class MediaPad(Struct, c_name="media_v2_pad", packed=True):
    """A pad of the topology."""

    id: int = u32()
    entity_id: int = u32()
    flags: PadFlag = named(PadFlag)
    index: int = u32()
    reserved: bytes = words(4)


class MediaLink(Struct, c_name="media_v2_link", packed=True):
    """A link of the topology: between two pads, or from an interface to its entity."""

    id: int = u32()
    source_id: int = u32()
    sink_id: int = u32()
    flags: LinkFlag = named(LinkFlag)
    reserved: bytes = words(6)


class MediaTopology(Struct, c_name="media_v2_topology", packed=True):
    """How many objects of each kind a graph has, and where G_TOPOLOGY is to put them."""

    topology_version: int = u64()
    num_entities: int = u32()
    reserved1: int = u32()
    ptr_entities: int = u64()
    num_interfaces: int = u32()
    reserved2: int = u32()
    ptr_interfaces: int = u64()
    num_pads: int = u32()
    reserved3: int = u32()
    ptr_pads: int = u64()
    num_links: int = u32()
    reserved4: int = u32()
    ptr_links: int = u64()
