"""The simulated bench in one process and the firmware in another, with only pins, buses and serial ports between."""
