"""Pieces of v4l2-ctl's output, and the cards that they are imported as."""

import errno

import v4l2emu
from v4l2emu.importing.dump import import_dump
from v4l2kit import DeviceError


def info(card="Cam", bus="usb-1", caps=0x04200001, driver="cam"):
    return (
        f"Driver Info:\n\tDriver name : {driver}\n\tCard type : {card}\n\tBus info : {bus}\n"
        f"\tCapabilities : 0x84a00001\n\tDevice Caps : {caps:#010x}\n"
    )


def current(fourcc="YUYV", size="640/480", stride=1280, total=614400, type="Video Capture"):
    return (
        f"Format {type}:\n\tWidth/Height : {size}\n\tPixel Format : '{fourcc}'\n\tField : None\n"
        f"\tBytes per Line : {stride}\n\tSize Image : {total}\n\tColorspace : sRGB\n"
    )


def imported(text, card=1):
    return import_dump(text.encode(), "paste", card)


def opened(text):
    return v4l2emu.Emulator(imported(text)[0], clock=v4l2emu.VirtualClock()).open()


def error_of(device, ioctl, request=None):
    """The name of the errno, or None if the call succeeds."""
    try:
        device.ioctl(ioctl, request)
    except DeviceError as error:
        return errno.errorcode[error.errno]
    return None
