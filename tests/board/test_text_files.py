import pytest

from hal.facts import RigFacts
from hal.files import decode_text, read_toml
from hal.text import BadInput

TEXT = 'name = "加氢机校准装置"\r\nserial = "7"\r\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk"])
def test_each_encoding_gives_the_same_text(encoding):
    assert decode_text(TEXT.encode(encoding), "f") == TEXT


@pytest.mark.parametrize("data", [b"PK\x03\x04\x14\x00\x00\x00", b"\xff\xfe\x41", b"caf\xe9", bytes(64)])
def test_what_is_not_text_is_refused_by_name(data):
    with pytest.raises(BadInput) as refusal:
        decode_text(data, "jobs.csv")
    assert "jobs.csv is not text" in str(refusal.value.text)


@pytest.mark.parametrize(
    "text", [TEXT, TEXT.replace("\r\n", "\r"), TEXT.replace("\r\n", "\u00a0\n\u3000"), TEXT + "\x1a"]
)
def test_line_ends_and_stray_spaces_do_not_matter(tmp_path, text):
    (tmp_path / "f.toml").write_bytes(text.encode())
    assert read_toml(tmp_path / "f.toml", RigFacts).name == "加氢机校准装置"


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("[limits]\npresure_mpa = 1", "limits.presure_mpa: unknown key; did you mean pressure_mpa?"),
        ("[Limits]", "Limits: unknown key; did you mean limits?"),
        ("[[standards.gases]]\nnumbre = 1", "standards.gases[0].numbre: unknown key; did you mean number?"),
        ("zzz = 1", "zzz: unknown key; the keys here are name, serial"),
        ("[limits]\ncylinder_max_c = nan", "limits.cylinder_max_c: must be a finite number"),
        ("[limits]\ncylinder_max_c = -inf", "limits.cylinder_max_c: must be a finite number"),
        ("[limits]\npressure_mpa = -1", "limits.pressure_mpa: wrong value (Expected `float` > 0"),
        ("[plumbing]", "plumbing.cylinder_l: this key is missing"),
        ("[limits]\npressure_mpa ＝ 1", "line 4, column 14)); type '＝' in its plain English form"),
        ("x = " + "[" * 5000, "not valid TOML"),
        ("#" * 2**20, "larger than 1 MB"),
    ],
    ids=lambda value: value[:24],
)
def test_an_error_names_the_file_the_key_and_the_cause(tmp_path, more, expected):
    (tmp_path / "f.toml").write_bytes((TEXT + more).encode())
    with pytest.raises(BadInput) as refusal:
        read_toml(tmp_path / "f.toml", RigFacts)
    assert "f.toml" in str(refusal.value.text)
    assert expected in str(refusal.value.text)
