"""The Python API: Emulator, Runner, connect and the pytest plugin."""
