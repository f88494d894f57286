"""The BME280 ambient sensor, on I²C."""

import struct

from hal.channel import Channel
from hal.clock import now_s
from hal.drivers.buses import CHIP_SILENT, Exchange, I2cBus, Runner
from hal.text import Problem, Text

TRIM_1, IDENTITY, TRIM_2, HUMIDITY_CONTROL, CONTROL, DATA = 0x88, 0xD0, 0xE1, 0xF2, 0xF4, 0xF7
BME280_ID = 0x60
MEASURE_ONCE = 0x25  # One sample of each quantity and then sleep, so that the chip does not warm itself.
MEASUREMENT_S = 0.012
NOT_MEASURED = 0x80000
IMPLAUSIBLE = Text("the reading is impossible")


class Trim:
    """One chip's factory constants, and the data sheet's floating-point compensation."""

    def __init__(self, first: bytes, second: bytes) -> None:
        self._t = struct.unpack_from("<Hhh", first)
        self._p = struct.unpack_from("<H8h", first, 6)
        h2, h3, e4, e5, e6, h6 = struct.unpack("<hBbBbb", second)
        self._h = (first[25], h2, h3, e4 * 16 + (e5 & 15), e6 * 16 + (e5 >> 4), h6)

    def temperature_c(self, raw: float) -> float:
        t1, t2, t3 = self._t
        d = raw / 16 - t1
        return float(d * t2 / 1024 + (d / 8192) ** 2 * t3) / 5120

    def pressure_kpa(self, raw: float, t_c: float) -> float:
        p1, p2, p3, p4, p5, p6, p7, p8, p9 = self._p
        u = t_c * 2560 - 64000
        offset = 16 * p4 + u * p5 / 2**13 + u * u * p6 / 2**29
        span = p1 * (1 + u * p2 / 2**34 + u * u * p3 / 2**53)
        q = 6250 * (2**20 - raw - offset) / span if span else 0
        return float(q + (p7 + q * p8 / 2**15 + q * q * p9 / 2**31) / 16) / 1000

    def humidity_pct(self, raw: float, t_c: float) -> float:
        h1, h2, h3, h4, h5, h6 = self._h
        w = t_c * 5120 - 76800
        g = (raw - 64 * h4 - w * h5 / 2**14) * h2 / 2**16 * (1 + w * h6 / 2**26 * (1 + w * h3 / 2**26))
        return float(g * (1 - g * h1 / 2**19))


class Bme280:
    """A `Source` of the air's temperature, humidity and pressure."""

    name = "BME280"
    period_s = 5.0
    advice = Text("Check the ambient sensor's wiring and address")

    def __init__(self, bus: I2cBus, address: int, runner: Runner | None = None) -> None:
        self._bus, self._address, self._runner = bus, address, runner or Runner()
        self._trim: Trim | None = None
        self.channels = [Channel(name) for name in ("ambient_c", "ambient_rh_pct", "ambient_kpa")]
        for channel in self.channels:
            channel.max_age_s = 4 * self.period_s

    async def poll(self) -> None:
        try:
            values = await self._runner.run(self._measure_or_retry())
        except (OSError, Problem) as error:
            self._trim = None  # The sensor that answers next may be another one.
            for channel in self.channels:
                channel.fail(error.text if isinstance(error, Problem) else CHIP_SILENT)
        else:
            for channel, value in zip(self.channels, values, strict=True):
                channel.publish(value, now_s())

    def _measure_or_retry(self) -> Exchange[tuple[float, float, float]]:
        try:
            return (yield from self._measure())
        except OSError:
            self._trim = None
            return (yield from self._measure())

    def _measure(self) -> Exchange[tuple[float, float, float]]:
        bus, address = self._bus, self._address
        if self._trim is None:
            if bus.read(address, IDENTITY, 1)[0] != BME280_ID:
                raise Problem(Text("not a BME280; a BMP280 will not do"))
            self._trim = Trim(bus.read(address, TRIM_1, 26), bus.read(address, TRIM_2, 7))
        trim = self._trim
        bus.write(address, bytes((HUMIDITY_CONTROL, 1, CONTROL, MEASURE_ONCE)))
        yield MEASUREMENT_S
        data = bus.read(address, DATA, 8)
        raw_p, raw_t, raw_h = int.from_bytes(data[:3]) >> 4, int.from_bytes(data[3:6]) >> 4, int.from_bytes(data[6:])
        t_c = trim.temperature_c(raw_t)
        p_kpa = trim.pressure_kpa(raw_p, t_c)
        # A reset leaves the same mark in both; either alone can be a true reading.
        if raw_p == raw_t == NOT_MEASURED or not (-40 <= t_c <= 85 and 30 <= p_kpa <= 110):
            raise Problem(IMPLAUSIBLE)
        return t_c, min(100.0, max(0.0, trim.humidity_pct(raw_h, t_c))), p_kpa
