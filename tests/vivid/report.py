"""The figures of the comparison. To see them:  PYTHONPATH=tests python -m vivid.report"""

import collections
import errno
import functools

from . import recording
from .comparison import compare
from .sequences import sequences


@functools.cache
def recorded():
    return recording.FIXTURE.load()


@functools.cache
def mismatches():
    return [m for each in sequences() for m in compare(each, recorded()[each.instance])]


@functools.cache
def agreements():
    """How many calls agree in every field, by the card, the call and its outcome."""
    differing = {(m.sequence.instance, m.position) for m in mismatches()}
    return collections.Counter(
        (card.name, call.name, errno.errorcode.get(answer.errno, "success"))
        for instance, card, calls in sequences()
        for position, (call, answer) in enumerate(zip(calls, recorded()[instance], strict=True))
        if (instance, position) not in differing
    )


def agreeing(card=None, call=None, outcome=None):
    return sum(
        count
        for key, count in agreements().items()
        if all(
            wanted in (None, found)
            for wanted, found in zip((card, call, outcome), key, strict=True)
        )
    )


def main():
    print(f"{agreeing()} calls agree in every field, and {len(mismatches())} differ")
    cards, calls, outcomes = (sorted(set(column)) for column in zip(*agreements(), strict=True))
    print(", ".join(f"{card} {agreeing(card)}" for card in cards))
    for call in [None, *calls]:
        counts = ((outcome, agreeing(None, call, outcome)) for outcome in outcomes)
        print(
            f"{call or 'all':20}", ", ".join(f"{name} {count}" for name, count in counts if count)
        )


if __name__ == "__main__":
    main()
