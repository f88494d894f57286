"""The simulated bench as a page on loopback. A real rig never imports it."""
