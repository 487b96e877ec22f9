"""`python -m v4l2emu`."""

from .cli import main

main(prog_name="v4l2emu")
