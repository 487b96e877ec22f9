"""Values as a model writes them: the reverse of loading."""

from v4l2kit.timings import Timings, preset

from .timings import CustomTimings
from .values import written


def written_timings(timings: Timings) -> str | dict[str, object]:
    """Their name if that gives the same timings, and else every field that is not zero."""
    try:
        if preset(timings.name) == timings:
            return timings.name
    except ValueError:
        pass
    fields = {name: getattr(timings, name) for name in CustomTimings.model_fields}
    if aspect := timings.picture_aspect:
        fields["picture_aspect"] = f"{aspect.numerator}/{aspect.denominator}"
    return {name: written(value) for name, value in fields.items() if value}
