"""Field upgrades from a USB stick. See docs/upgrades.md."""
