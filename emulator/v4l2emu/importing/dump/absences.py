"""The ioctls that a node lacks. `--all` prints nothing for one that fails."""

from ..facts import Facts
from .paste import Node


def settle_absences(node: Node) -> None:
    facts = node.facts
    facts.whole = facts.whole and _ends_well(facts)
    answered = {answer.call for answer in facts.answers}
    signs = {
        "G_PARM": any(queue.parm for queue in facts.queues.values()),
        "G_INPUT": node.input is not None,
        "G_OUTPUT": node.output is not None,
        "ENUMINPUT": any(port.name for port in facts.inputs.values()),
        "ENUMOUTPUT": any(port.name for port in facts.outputs.values()),
    }
    answered |= {call for call, sign in signs.items() if sign}
    if facts.whole:
        asked = [*signs, "CROPCAP", "G_SELECTION"]
        facts.lacking |= dict.fromkeys(
            c for c in asked if c != "G_PARM" or not _may_set_rate(facts)
        )
    facts.lacking = {call: None for call in facts.lacking if call not in answered}


def _ends_well(facts: Facts) -> bool:
    """Whether the paste has formats, and breaks off in none of them."""
    shown = {type: queue.current for type, queue in facts.queues.items() if queue.current}
    return bool(shown) and all(
        picture.bytes and ("colorspace" in picture.named or "VIDEO" not in type.name)
        for type, picture in shown.items()
    )


def _may_set_rate(facts: Facts) -> bool:
    """Whether G_PARM is likely to work although it was not printed."""
    sizes = (s for q in facts.queues.values() for entry in q.formats for s in entry.sizes or ())
    lists_rates = any(each.intervals or each.interval_range for each in sizes)
    # v4l2-ctl asks with the single-planar type, which many multi-planar drivers refuse.
    planar = sum("MPLANE" in type.name for type in facts.queues)
    # Only the controls come after it, so without them the end of the output may be missing.
    return planar > 1 or (lists_rates and bool(planar or not facts.controls))
