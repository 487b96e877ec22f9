"""Every struct of the codec."""

from v4l2kit import abi
from v4l2kit.abi._struct import Member

STRUCTS = [cls for cls in abi.Struct.__subclasses__() if cls.__module__.startswith(abi.__name__)]


def members_of(cls):
    """The readings of a struct's unions, by name."""
    return {name: value for name, value in vars(cls).items() if isinstance(value, Member)}
