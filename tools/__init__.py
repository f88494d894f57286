"""The `calrig` command: it puts a board and the firmware together."""
