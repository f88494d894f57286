"""The guard and the charge pump on the simulated bench."""
