"""Coriolis meters on Modbus RTU. Nothing here can write to a meter."""
