"""Setting up Raspberry Pi OS for a board. The files under `etc` are installed as they stand."""
