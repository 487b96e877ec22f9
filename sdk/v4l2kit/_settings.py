"""The part of a device that its streams use."""

from ._connectors import Connectors
from ._events import Events
from ._formats import Formats
from ._parm import Parameters
from ._signals import Signals


class Settings(Connectors, Signals, Formats, Parameters, Events):
    """What decides the frames: the input, its signal, the format and the rate."""
