"""The way in for dynamically linked programs: a preload shim, and the server that it calls."""
