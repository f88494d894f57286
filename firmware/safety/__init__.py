"""The supervisor, which alone touches the valves, and what it watches for."""
