"""The least that a start could take: importing the libraries that the menu needs, and none of the firmware."""

import importlib
import time

from tools.interpreter import importing_firmware

LIBRARIES = (
    "asyncio",
    "cryptography.hazmat.primitives.asymmetric.ed25519",
    "cryptography.hazmat.primitives.serialization",
    "gpiozero",
    "luma.oled.device",
    "msgspec",
    "PIL.ImageDraw",
    "PIL.ImageFont",
    "pymodbus.framer",
    "serial",
    "sqlite3",
)

if __name__ == "__main__":
    with importing_firmware():
        for name in LIBRARIES:
            importlib.import_module(name)
    print(time.monotonic())
