"""Chips emulated at the level of their registers."""
