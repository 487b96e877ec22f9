"""The mode and the group of a node."""

import grp
import os

from ...model.host import PermissionsSpec


def mode_of(permissions: PermissionsSpec, allow_other: bool) -> int:
    if permissions.mode is not None:
        return permissions.mode
    return 0o666 if allow_other else 0o660


def public_mode_of(permissions: PermissionsSpec, allow_other: bool) -> int:
    """For a node that others can reach: no model lets them in unless the user does too."""
    return mode_of(permissions, allow_other) & (0o777 if allow_other else 0o700)


def group_of(permissions: PermissionsSpec) -> int:
    """The model's, if it is one that we may give to a file, and else our own."""
    try:
        group = grp.getgrnam(permissions.group).gr_gid
    except KeyError:
        return os.getegid()
    ours = os.geteuid() == 0 or group in os.getgroups()
    return group if ours and _is_mapped(group) else os.getegid()


def shown_group(permissions: PermissionsSpec) -> int | None:
    """That of a node which seems to be root's. Debian's number stands in for an unknown group."""
    if not permissions.as_root:
        return None
    try:
        return grp.getgrnam(permissions.group).gr_gid
    except KeyError:
        return 44


def _is_mapped(group: int) -> bool:
    """A user namespace may have only some of the groups."""
    try:
        with open("/proc/self/gid_map") as file:
            ranges = [[*map(int, line.split())] for line in file]
    except OSError:
        return True
    return any(first <= group < first + count for first, _, count in ranges)
