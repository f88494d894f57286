"""What holds the valves' enable line: the guard on its serial port, or a charge pump."""
