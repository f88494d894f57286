"""The guard: MicroPython firmware for a Pico that holds the valves' enable line. See docs/builder/guard.md."""

VERSION = 1
"""Goes up with every change to this folder: a rig installs the guard's code only if it is newer."""
PROTOCOL = 1
