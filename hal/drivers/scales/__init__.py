"""Scales and weighing indicators on a serial port."""
