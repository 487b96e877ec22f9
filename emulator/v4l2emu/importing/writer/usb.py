"""The USB identity of a card."""

import re
from collections.abc import Sequence

from ...model.host import UsbSpec
from .draft import Draft, Json

# Drivers call a device that has no name of its own by its ids: "UVC Camera (534d:2109)".
_IDS = re.compile(r"\((?P<vendor>[0-9a-f]{4}):(?P<product>[0-9a-f]{4})\)")


def write_usb(drafts: Sequence[Draft], card: Json) -> Json:
    """Empty if nothing is known beyond what a model assumes."""
    known = {key: value for draft in reversed(drafts) for key, value in draft.facts.usb.items()}
    if "vendor" not in known and card.get("bus_info", "").startswith("usb-"):
        if ids := _IDS.search(card["card"]):
            known = ids.groupdict() | known
        elif known:
            known["product_name"] = card["card"].partition(": ")[0]
    return {
        key: value
        for key, value in known.items()
        if drafts[0].checked(UsbSpec, {key: value}, "a part of the USB identity")
    }
