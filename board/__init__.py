"""Which parts are wired where, on a Raspberry Pi or on the simulated bench."""
