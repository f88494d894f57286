"""Emulated instruments that speak bytes: the scales and the Modbus meter."""
