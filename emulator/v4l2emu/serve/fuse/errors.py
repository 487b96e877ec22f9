"""Why `serve` cannot start or go on."""

INSTEAD = "`v4l2emu run MODEL -- COMMAND` needs none of this."


class ServeError(Exception):
    """The message is for the user, and says what to do."""
