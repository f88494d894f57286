"""The simulated bench. It sits below the drivers, so the firmware cannot tell it from hardware."""
