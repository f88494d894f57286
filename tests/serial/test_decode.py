"""`calrig decode`, as typed."""

import json

import pytest

from tools.cli import main

MIXED = b'I4 A "1126493049"\r\nS S     100.00 g\r\nS -\r\nS D    -0.0082 kg\r\n\x1b[2J\r\n'
YAOHUA = "02 2B 30 30 32 30 30 30 32 31 42 03\r\n"


@pytest.fixture
def decode(tmp_path, capsys):
    def run(protocol, capture, *flags):
        (tmp_path / "capture").write_bytes(capture)
        return main(["decode", protocol, str(tmp_path / "capture"), *flags]), *capsys.readouterr()

    return run


def test_json_lists_readings_and_rejections_with_their_offsets(decode):
    status, out, err = decode("mt-sics", MIXED, "--json")
    result = json.loads(out)
    assert (status, err) == (0, "")
    assert [(r["kg"], r["stable"], r["offset"]) for r in result["readings"]] == [(0.1, True, 19), (-0.0082, False, 42)]
    assert result["rejected"][1] == {"reason": "underload", "text": "S -", "offset": 37}


def test_the_listing_shows_control_bytes_and_does_not_send_them(decode):
    out = decode("mt-sics", MIXED)[1]
    assert "0.10000 kg  stable" in out
    assert out.endswith("frame: \\x1b[2J\nreadings: 2, rejected: 3\n")


@pytest.mark.parametrize(
    "capture", [bytes.fromhex(YAOHUA), YAOHUA.encode(), YAOHUA.encode("utf-8-sig"), YAOHUA.lower().encode("utf-16")]
)
def test_a_capture_may_be_raw_or_a_terminals_hex(decode, capture):
    out = decode("yaohua", capture, "--json", "--set", "unit=g")[1]
    assert json.loads(out) == {"readings": [{"kg": 0.02, "stable": None, "net": None, "offset": 0}], "rejected": []}


@pytest.mark.parametrize(
    ("capture", "hint"), [(MIXED, 'try protocol = "mt-sics"'), (b"\xf8\x80\x00" * 200, "baud"), (b"", "baud")]
)
def test_a_capture_without_weights_gets_advice(decode, capture, hint):
    status, out, err = decode("toledo", capture, "--json")
    assert (status, json.loads(out)["readings"]) == (0, [])
    assert hint in err


@pytest.mark.parametrize(
    ("setting", "cause"), [("unit=jin", "kg, g"), ("short=true", "it has unit"), ("unit", "name=value")]
)
def test_a_bad_setting_is_refused(decode, setting, cause):
    status, out, err = decode("yaohua", b"", "--set", setting)
    assert (status, out) == (2, "")
    assert cause in err


def test_a_missing_file_is_named(tmp_path, capsys):
    assert main(["decode", "sbi", str(tmp_path / "absent.bin")]) == 2
    assert "absent.bin" in capsys.readouterr().err
