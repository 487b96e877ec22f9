"""Live control of a running emulator: a socket for `ctl` and Python, and a tree of files."""
