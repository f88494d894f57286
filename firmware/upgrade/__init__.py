"""Field upgrades from a USB stick. See docs/builder/upgrades.md."""
