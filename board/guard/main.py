"""What the Pico runs at power-on."""

import asyncio
import os
import select
import sys

from board.guard import VERSION, wire
from board.guard.logic import Guard
from board.guard.pins import Pins, ticks_us

WATCH_S = 0.002


def log(message: str) -> None:
    """For a person at a terminal; the rig skips whatever is not a frame. The guard needs no library to run."""
    try:
        import logging
    except ImportError:
        return
    logging.getLogger("guard").warning(message)


async def listen(guard: Guard) -> None:
    port = sys.stdin.buffer
    reader = asyncio.StreamReader(port)  # type: ignore[arg-type]
    waiting = select.poll()
    waiting.register(port, select.POLLIN)
    while True:
        # A longer read would block until it was filled.
        data = await reader.read(1)
        while data[-1:] != b"\n" and len(data) < wire.LONGEST and waiting.poll(0):
            data += port.read(1)
        guard.receive(data, ticks_us())


async def watch(guard: Guard, pins: Pins) -> None:
    while True:
        guard.watch(ticks_us(), pins.emergency_stop.value(), pins.overpressure.value())
        pins.watchdog.feed()
        await asyncio.sleep(WATCH_S)


async def run(pins: Pins) -> None:
    boot_id = int.from_bytes(os.urandom(3), "big")
    guard = Guard(pins.enable.value, sys.stdout.buffer.write, pins.read_pulses, boot_id)
    await asyncio.gather(watch(guard, pins), listen(guard))


def main() -> None:
    log(f"version {VERSION} starting")
    pins = Pins()
    try:
        asyncio.run(run(pins))
    except KeyboardInterrupt:
        # mpremote wants the prompt. After any other failure the watchdog restarts the guard.
        pins.enable.value(0)
        pins.stop_watchdog()
        log("stopped, with enable low")
    finally:
        pins.enable.value(0)


if __name__ == "__main__":
    main()
