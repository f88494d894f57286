"""Every screen of the firmware, collected by touring the simulated rig."""
