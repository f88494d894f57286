"""What a valve, sensor, keypad and display are, and a driver for each real part."""
