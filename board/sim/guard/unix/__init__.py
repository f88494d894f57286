"""What a Pico has and MicroPython's Unix port lacks."""
