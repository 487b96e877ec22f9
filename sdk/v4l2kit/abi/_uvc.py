"""What the uvcvideo driver adds: requests to the extension units of a camera."""

from ._open_enum import Enum, c_prefix
from ._struct import Struct, named, pointer, u8, u16


@c_prefix("UVC_")
class UvcRequest(Enum):
    """A request of the USB Video Class to a control."""

    SET_CUR = 0x01
    GET_CUR = 0x81
    GET_MIN = 0x82
    GET_MAX = 0x83
    GET_RES = 0x84
    GET_LEN = 0x85
    GET_INFO = 0x86
    GET_DEF = 0x87


class UvcControlQuery(Struct, c_name="uvc_xu_control_query"):
    """A request to one control of an extension unit."""

    unit: int = u8()
    selector: int = u8()
    query: UvcRequest = named(UvcRequest, bits=8)
    size: int = u16()
    data: int = pointer()
