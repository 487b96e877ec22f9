"""What sysfs and udev tell of a USB device and of its interfaces."""

from typing import NamedTuple

from ...model.host import UsbSpec, UsbSpeed
from .names import as_word, encoded

_Codes = tuple[int, int, int]
"""Class, subclass and protocol."""
_Described = tuple[dict[str, str], dict[str, object]]
"""The variables of its events, and its attributes."""


class Kind(NamedTuple):
    codes: _Codes
    interfaces: tuple[_Codes, ...]
    type: str


HUB = Kind((0x09, 0, 1), ((0x09, 0, 0),), "hub")
_VIDEO = Kind((0xEF, 2, 1), ((0x0E, 1, 0), (0x0E, 2, 0)), "video")
_VENDOR_SPECIFIC = Kind((0, 0, 0), ((0xFF, 0, 0),), "generic")
_SPEEDS = {
    UsbSpeed.FULL: (12, "1.10"),
    UsbSpeed.HIGH: (480, "2.00"),
    UsbSpeed.SUPER: (5000, "3.00"),
}


def kind_of(spec: UsbSpec) -> Kind:
    return _VIDEO if spec.video_class else _VENDOR_SPECIFIC


def _variables(spec: UsbSpec, kind: Kind, devtype: str) -> dict[str, str]:
    return {
        "DEVTYPE": devtype,
        "PRODUCT": f"{spec.vendor:x}/{spec.product:x}/{spec.revision:x}",
        "TYPE": "/".join(map(str, kind.codes)),
    }


def _code_attributes(prefix: str, codes: _Codes) -> dict[str, object]:
    names = "Class", "SubClass", "Protocol"
    return {prefix + name: f"{code:02x}" for name, code in zip(names, codes, strict=True)}


def device(spec: UsbSpec, kind: Kind, bus: int, port: int, address: int) -> _Described:
    """It has no DEVNAME, as nothing stands behind it in /dev/bus/usb. So libusb passes it over."""
    speed, version = _SPEEDS[spec.speed]
    texts = {"manufacturer": spec.manufacturer, "product": spec.product_name, "serial": spec.serial}
    attributes: dict[str, object] = {
        "idVendor": f"{spec.vendor:04x}",
        "idProduct": f"{spec.product:04x}",
        "bcdDevice": f"{spec.revision:04x}",
        **{name: text for name, text in texts.items() if text},
        **_code_attributes("bDevice", kind.codes),
        "authorized": 1,
        "bConfigurationValue": 1,
        "bMaxPacketSize0": 9 if spec.speed is UsbSpeed.SUPER else 64,
        "bMaxPower": "0mA" if kind is HUB else "500mA",
        "bmAttributes": "e0" if kind is HUB else "80",
        "configuration": "",
        "rx_lanes": 1,
        "tx_lanes": 1,
        "bNumConfigurations": 1,
        "bNumInterfaces": f"{len(kind.interfaces):2}",
        "busnum": bus,
        "devnum": address,
        "devpath": port,
        "maxchild": int(kind is HUB),
        "speed": speed,
        "version": f" {version}",
    }
    numbers = {"BUSNUM": f"{bus:03}", "DEVNUM": f"{address:03}"}
    return _variables(spec, kind, "usb_device") | numbers, attributes


def interface(spec: UsbSpec, kind: Kind, number: int) -> _Described:
    codes = kind.interfaces[number]
    alias = (
        f"usb:v{spec.vendor:04X}p{spec.product:04X}d{spec.revision:04X}"
        + "dc{:02X}dsc{:02X}dp{:02X}ic{:02X}isc{:02X}ip{:02X}".format(*kind.codes, *codes)
        + f"in{number:02X}"
    )
    own = {"INTERFACE": "/".join(map(str, codes)), "MODALIAS": alias}
    return _variables(spec, kind, "usb_interface") | own, {
        **_code_attributes("bInterface", codes),
        "authorized": 1,
        "bAlternateSetting": " 0",
        "bInterfaceNumber": f"{number:02x}",
        "bNumEndpoints": "00",
        "modalias": alias,
    }


def _under_both_names(properties: dict[str, str]) -> dict[str, str]:
    return {prefix + key: text for prefix in ("ID_", "ID_USB_") for key, text in properties.items()}


def device_properties(spec: UsbSpec, kind: Kind) -> dict[str, str]:
    vendor = spec.manufacturer or f"{spec.vendor:04x}"
    model = spec.product_name or f"{spec.product:04x}"
    # udev takes a serial number with such characters for garbage.
    usable = spec.serial and spec.serial.isascii() and "," not in spec.serial
    serial = as_word(spec.serial or "", most=255) if usable else ""
    properties = {
        "MODEL": as_word(model),
        "MODEL_ENC": encoded(model),
        "MODEL_ID": f"{spec.product:04x}",
        "SERIAL": f"{as_word(vendor)}_{as_word(model)}" + (serial and f"_{serial}"),
        **({"SERIAL_SHORT": serial} if serial else {}),
        "VENDOR": as_word(vendor),
        "VENDOR_ENC": encoded(vendor),
        "VENDOR_ID": f"{spec.vendor:04x}",
        "REVISION": f"{spec.revision:04x}",
    }
    interfaces = "".join(f"{bytes(codes).hex()}:" for codes in kind.interfaces)
    return {"ID_BUS": "usb", **_under_both_names(properties), "ID_USB_INTERFACES": f":{interfaces}"}


def interface_properties(spec: UsbSpec, driver: str) -> dict[str, str]:
    """Those of a node below the first interface."""
    kind = kind_of(spec)
    return {
        **device_properties(spec, kind),
        **_under_both_names({"TYPE": kind.type}),
        "ID_USB_INTERFACE_NUM": "00",
        "ID_USB_DRIVER": driver,
    }
