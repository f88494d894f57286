"""Frames from makers' manuals and from real scales, and what becomes of them when they are damaged."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from board.sim.serial.frames import FRAMES, Shown
from hal.drivers.scales.codecs import Weight
from hal.drivers.scales.stream import DIALECTS, LONGEST_FRAME, Decoder, diagnose

h = bytes.fromhex
TOLEDO = h("02 2C 30 20 30 30 31 32 33 34 30 30 30 30 30 30 0D 2B")
CHECKSUMMED = ("toledo", "yaohua", "yaohua-a12")
campaign = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def decoder(protocol):
    return Decoder(protocol, "kg")


def weights(frames):
    return [frame.outcome for frame in frames if isinstance(frame.outcome, Weight)]


def kilograms(protocol, data):
    return [weight.kg for weight in weights(decoder(protocol).decode(data))]


@pytest.mark.parametrize(
    ("protocol", "data", "kg", "stable", "net"),
    [
        ("mt-sics", b"S S     100.00 g\r\n", "0.1", True, None),
        ("mt-sics", b"S S    -0.0082 g\r\n", "-0.0000082", True, None),
        ("mt-sics", b"\x11S D 2.5\x13 lb\r\n", "1.133980925", False, None),
        ("toledo", h("02 31 20 20 20 20 20 32 30 30 20 20 20 20 20 20 0D"), "90.718474", True, False),
        ("toledo", TOLEDO, "12.34", True, False),
        ("toledo", h("02 2D 3B 20 20 20 31 32 35 30 20 31 30 30 30 30 0D 50"), "-1.25", False, True),
        ("toledo", h("02 2C 30 20 30 34 39 39 39 39 30 30 30 30 30 30 0D 0D"), "499.99", True, False),
        ("toledo", b"\x02+0!012345000000\r", "1.2345", True, False),
        ("sbi", b"+   1255.7 g  \r\n", "1.2557", True, None),
        ("sbi", b"-     12,5 g  \r\n", "-0.0125", True, None),
        ("sbi", b"N     +   12.345 kg \r\n", "12.345", True, True),
        ("sbi", b"G#    +   12.345    \r\n", "12.345", False, False),
        ("sbi", b"+123.4567[8]g  \r\n", "0.12345678", True, None),
        ("and", b"ST,+00001.27  g\r\n", "0.00127", True, None),
        ("and", b"\x06US,-00183.69  g\r", "-0.18369", False, None),
        ("and", b"ST,NT,+0012.34kg\r\n", "12.34", True, True),
        ("and", b"ST,GS,+011,120kg\r\n", "11.12", True, False),
        ("yaohua", h("02 2B 30 30 32 30 30 30 32 31 42 03"), "20", None, None),
        ("yaohua", h("02 2D 30 30 30 31 35 30 32 31 42 03"), "-1.5", None, None),
        ("yaohua", h("02 2B 30 31 32 33 34 35 33 31 39 03"), "12.345", None, None),
        ("yaohua-reversed", b"=000.3000", "3", None, None),
        ("yaohua-reversed", b"=00.1000-", "-1", None, None),
        ("yaohua-forward", b"=0003.000", "3", None, None),
        ("yaohua-forward", b"=-0001.00", "-1", None, None),
        ("yaohua-a12", b"WG004.139kg3D\r\n", "4.139", None, False),
    ],
)
def test_documented_frames_give_exact_weights(protocol, data, kg, stable, net):
    [frame] = Decoder(protocol, "kg", checksum=None).decode(data)
    assert (frame.outcome.kg, frame.outcome.stable, frame.outcome.net) == (Decimal(kg), stable, net)


@pytest.mark.parametrize(
    ("protocol", "data", "reason"),
    [
        ("mt-sics", b"S +\r\n", "overload"),
        ("mt-sics", b"S -\r\n", "underload"),
        ("mt-sics", b"S I\r\n", "busy"),
        ("mt-sics", b"ET\r\n", "check baud"),
        ("mt-sics", b"ES\r\n", "reports ES"),
        ("mt-sics", b"S D 12:07.50 lb:oz\r\n", "unknown unit"),
        ("mt-sics", b"S S      12.00 pcs\r\n", "unknown unit"),
        ("mt-sics", b"S S       1e12 g\r\n", "damaged"),
        ("mt-sics", b"T S     100.00 g\r\n", "not a weight"),
        ("mt-sics", b"TA A     100.00 g\r\n", "not a weight"),
        ("mt-sics", b'I4 A "1126493049"\r\n', "not a weight"),
        ("mt-sics", b"S S     100.00 g", "incomplete"),
        ("toledo", TOLEDO[:-1] + b",", "checksum"),
        ("toledo", b"\x02,4 001234000000\r", "overload"),
        ("toledo", b"\x02,p 001234000000\r", "not zeroed"),
        ("toledo", b"\x02,00001234000000\r", "×10"),
        ("toledo", b"\x02,0#001234000000\r", "unknown unit"),
        ("toledo", b"\x02,0 00 234000000\r", "damaged"),
        ("toledo", b"\x02,0       000000\r", "damaged"),
        ("sbi", b"      H       \r\n", "overload"),
        ("sbi", b"Stat       Low      \r\n", "underload"),
        ("sbi", b"Stat       OFF\r\n", "switched off"),
        ("sbi", b"   Cal.Ext.   \r\n", "busy"),
        ("sbi", b"   Err 254    \r\n", "Err 254"),
        ("sbi", b"Stat     E    101   \r\n", "101"),
        ("sbi", b"   APP.ERR    \r\n", "APP.ERR"),
        ("sbi", b"T     +   10.000 kg \r\n", "not a weight"),
        ("sbi", b"+      253 pcs\r\n", "unknown unit"),
        ("sbi", b"+   1255.7    \r\n", "unit is not known"),
        ("and", b"OL,+9999999E+19\r\n", "overload"),
        ("and", b"OL,-9999999E+19\r\n", "underload"),
        ("and", b"OL,+9999.999 kg\r\n", "overload"),
        ("and", b"QT,+00001234 PC\r\n", "unknown unit"),
        ("and", b"ST,TR,+0012.34kg\r\n", "not a weight"),
        ("and", b"EC,E1\r\n", "reports E1"),
        ("yaohua", b"\x02+00003401B\x03", "checksum"),
        ("yaohua-forward", b"=00.1000-", "damaged"),
        ("yaohua-reversed", b"=-0001.00", "damaged"),
        ("yaohua-a12", b"         OL23\r\n", "overload"),
        ("yaohua-a12", b"WG004.138kg3D\r\n", "checksum"),
    ],
)
def test_what_is_not_a_weight_is_rejected_with_its_cause(protocol, data, reason):
    [frame] = Decoder(protocol, checksum=None).decode(data)
    assert reason in str(frame.outcome.reason)


def test_only_whole_frames_count_in_a_torn_capture_from_a_real_indicator():
    pieces = [b"03301B\x03", b"\x02+00003301B\x03", b"\x02+000033", b"\x02+00003301B\x03" * 2, b"\x02+001B\x03"]
    assert kilograms("yaohua", b"".join(pieces) + b"\x02+00003301B\x03") == [33] * 4


def test_a_moving_sbi_reading_takes_the_last_unit_sent():
    moving = b"+   1255.9    \r\n"
    assert kilograms("sbi", b"+   1255.7 g  \r\n" + moving) == [Decimal("1.2557"), Decimal("1.2559")]
    assert kilograms("sbi", b"+      253 pcs\r\n" + moving) == []


@pytest.mark.parametrize("checksum", [True, None])
def test_a_toledo_checksum_may_be_any_byte(checksum):
    bodies = [
        b"\x02,%c %06d%06d\r" % (b, n, n)
        for b in b"0123"
        for n in (int("9" * k + d) for k in range(6) for d in "0123456789")
    ]
    frames = [body + bytes([-sum(body) % 128]) for body in bodies]
    assert {2, 13} <= {frame[-1] for frame in frames}
    found = weights(Decoder("toledo", checksum=checksum).decode(b"".join(frames)))
    assert [abs(weight.kg) * 100 for weight in found] == [int(body[4:10]) for body in bodies]


displays = st.builds(
    Shown,
    st.builds(Decimal.scaleb, st.integers(-99999, 999999).map(Decimal), st.integers(-4, 0)),
    st.just("kg"),
    st.booleans(),
    st.just(False),
    st.just(Decimal(0)),
)
runs = st.lists(displays, min_size=3, max_size=3)


def encode(protocol, run):
    return [FRAMES[protocol](shown).encode() for shown in run]


@pytest.mark.parametrize("protocol", DIALECTS)
@campaign
@given(run=runs)
def test_from_every_starting_byte_the_whole_frames_come_out_and_nothing_else(protocol, run):
    first, *others = encode(protocol, run)
    values = [shown.value for shown in run]
    assert kilograms(protocol, first + b"".join(others)) == values
    for start in range(1, len(first)):
        # A long SBI line that loses exactly its label is a whole short one.
        expected = values if (protocol, start) == ("sbi", 6) else values[1:]
        assert kilograms(protocol, first[start:] + b"".join(others)) == expected


@pytest.mark.parametrize("protocol", [name for name in DIALECTS if name != "mt-sics"])
@campaign
@given(run=runs)
def test_a_few_lost_bytes_never_give_a_wrong_weight(protocol, run):
    data = b"".join(encode(protocol, run))
    for lost in (1, 2, 3, 4, 5):
        for at in range(len(data) * 2 // 3 - lost):
            assert set(kilograms(protocol, data[:at] + data[at + lost :])) <= {shown.value for shown in run}


@pytest.mark.parametrize("protocol", CHECKSUMMED)
@campaign
@given(run=runs)
def test_a_checksum_catches_every_flipped_bit(protocol, run):
    first, second, third = encode(protocol, run)
    for at in range(len(second)):
        for bit in range(8):
            damaged = second[:at] + bytes([second[at] ^ 1 << bit]) + second[at + 1 :]
            assert set(kilograms(protocol, first + damaged + third)) <= {shown.value for shown in run}


@pytest.mark.parametrize("protocol", DIALECTS)
@campaign
@given(
    run=runs,
    noise=st.binary(max_size=60) | st.text("\x02\x03\r\n=+-., 019STN[]kg").map(str.encode),
    size=st.integers(1, 30),
)
def test_noise_raises_nothing_and_chunking_changes_nothing(protocol, run, noise, size):
    frames = encode(protocol, run)
    data = noise[:60] + b"".join(frames * 2)
    piecewise = decoder(protocol)
    found = [frame for at in range(0, len(data), size) for frame in piecewise.feed(data[at : at + size])]
    assert weights(found) == weights(decoder(protocol).feed(data))
    assert kilograms(protocol, data)[-3:] == [shown.value for shown in run]


@pytest.mark.parametrize("protocol", DIALECTS)
def test_endless_noise_is_given_up_and_not_hoarded(protocol):
    reader = decoder(protocol)
    given_up = sum(len(frame.data) for _ in range(100) for frame in reader.feed(b"\xf8" * 100))
    assert given_up >= 100 * 100 - LONGEST_FRAME


def with_parity(data, odd):
    return bytes(byte | (byte.bit_count() + odd) % 2 << 7 for byte in data)


@pytest.mark.parametrize(
    ("protocol", "data", "setting"),
    [
        ("and", with_parity(b"ST,+001.2346 kg\r\n", False), 'framing = "7E1"'),
        ("sbi", with_parity(b"+   1255.7 g  \r\n", True), 'framing = "7O1"'),
        ("mt-sics", TOLEDO, 'protocol = "toledo"'),
        ("toledo", TOLEDO[:-1] * 3, "checksum = false, short = false"),
        ("toledo", b"\x02,0 001234\r" * 3, "checksum = false, short = true"),
        ("toledo", b"\x02,0 001234\rK" * 3, "checksum = true, short = true"),
    ],
)
def test_unreadable_bytes_name_the_setting_that_would_read_them(protocol, data, setting):
    assert kilograms(protocol, data) == []
    assert str(diagnose(protocol, data)) == f"try {setting}"


def test_a_sound_equals_frame_brings_no_advice_to_try_the_other_variant():
    assert diagnose("yaohua-reversed", b"=000.3000") is None
