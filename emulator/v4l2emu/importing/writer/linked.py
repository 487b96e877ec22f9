"""What a graph suggests about its video nodes, where nothing else tells."""

import re

from v4l2kit.abi import BufType, Cap, LinkFlag, MbusCode

from ...model.drivers import node_keys
from ...model.values import Size
from ..facts import Facts, Graph, Listed, Pad, Setting, Sizes
from .bus_codes import USUAL_CODES, codes_of, fourccs_of, is_data, is_mosaic, is_raw
from .draft import Draft
from .formats import usable

_LEAST, _MOST = Size(2, 2), Size(16384, 16384)
_DATA = re.compile(r"stat(?!e)|param|config|embedded|meta|histogram", re.IGNORECASE)


def is_undescribed(facts: Facts) -> bool:
    """Whether all that is known of a node with buffers is its place in a graph."""
    return facts.function is not None and not (
        facts.subdevice or facts.capabilities or facts.queues
    )


def guess_queues(facts: Facts, driver: str | None) -> None:
    """Its kind: by the direction of its pads, and by whether they carry pictures."""
    pads = list(facts.pads.values())
    preset = node_keys(driver, "meta-capture").get("formats", ())
    if not pads:
        type = BufType.META_CAPTURE if preset else BufType.VIDEO_CAPTURE
        facts.queue(type).formats = [Listed(each["fourcc"]) for each in preset]
    for pad in pads:
        named = _DATA.search(facts.name or "")
        data = len(pads) == 1 and not driver and bool(named or _carries_data(_far_end(pad)))
        type = BufType[f"{'META' if data else 'VIDEO'}_{'CAPTURE' if pad.is_sink else 'OUTPUT'}"]
        facts.queue(type).formats = [Listed("META", "Metadata")] if data else [Listed("YUYV")]
        facts.queue(type).cut = not data


def _carries_data(far: Setting | None) -> bool:
    """A code without a name may also be a new one of pictures, or that of a pad never set."""
    return bool(
        far and is_data(far.format.code) and (far.format.code.known or far.size.height == 1)
    )


def _far_end(pad: Pad) -> Setting | None:
    """The format beyond its enabled link, or else beyond any."""
    peers = sorted(pad.peers, key=lambda peer: LinkFlag.ENABLED not in peer[1])
    return next((far.setting for far, _ in peers if far.setting), None)


def follow_graph(draft: Draft, graph: Graph) -> None:
    """Complete the facts of a node, so that it can take what its link may come to carry."""
    facts, kind = draft.facts, draft.kind
    pad = next(iter(facts.pads.values())) if len(facts.pads) == 1 else None
    far = _far_end(pad) if pad else None
    if pad and far and not (facts.capabilities or kind.is_m2m or kind.is_sdr or _is_shared(pad)):
        draft.keys["io_mc"] = True
    if draft.preset or not kind.is_video:
        return
    code = far.format.code if far and not is_data(far.format.code) else None
    codes = [*filter(None, [code]), *(each.format.code for each in graph.settings()), *USUAL_CODES]
    for type in kind.buffer_types:
        queue = facts.queue(type)
        if draft.guessed or not queue.formats:
            now = [queue.current.fourcc] if queue.current and queue.current.fourcc else []
            made = [fourcc for each in codes for fourcc in fourccs_of(each)]
            queue.formats = [Listed(fourcc) for fourcc in dict.fromkeys(now + made)]
            draft.note("no list of formats: it gets those that suit the bus codes of the graph")
        for entry in queue.formats:
            if not (entry.sizes or entry.tried):
                if entry.sizes is not None:
                    facts.lacking.setdefault("ENUM_FRAMESIZES", None)
                entry.sizes = [Sizes(_LEAST, _MOST)]
                draft.note("sizes are not known: any is taken")
        checked = draft.keys.get("io_mc") or Cap.IO_MC in facts.capabilities
        if checked and not any(entry.mbus_codes or entry.tried for entry in queue.formats):
            _guess_codes(queue.formats, codes, code, listed=not draft.guessed)
            draft.note("the bus codes that go with each format are guessed from its name")
        if far and not queue.current:
            fitting = (e.fourcc for e in queue.formats if code and e.fourcc in fourccs_of(code))
            start = {"fourcc": next(fitting, None), "size": usable(far.size)}
            draft.part("start").update({k: str(v) for k, v in start.items() if v})


def _is_shared(pad: Pad) -> bool:
    """Drivers that keep several nodes linked to one pad do not compare the formats of all."""
    return any(
        sum(LinkFlag.ENABLED in flags and not near.streams for near, flags in far.peers) > 1
        for far, flags in pad.peers
        if LinkFlag.ENABLED in flags
    )


def _guess_codes(
    formats: list[Listed], seen: list[MbusCode], arriving: MbusCode | None, listed: bool
) -> None:
    # A format that no bus carries, such as NV12, shows that the node converts.
    converts = listed and any(not (codes_of(e.fourcc) or is_mosaic(e.fourcc)) for e in formats)
    fits = any(arriving in codes_of(entry.fourcc) for entry in formats)
    for entry in formats:
        usual = codes_of(entry.fourcc)
        entry.mbus_codes = [code for code in usual if code in seen] or usual[:]
        takes = converts or not (fits or (arriving and is_raw(arriving)))
        if arriving and takes and not is_mosaic(entry.fourcc) and arriving not in usual:
            entry.mbus_codes.append(arriving)
