"""Issuing, superseding and withdrawing, and what the issued files hold."""

import json
import re
import shutil
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12

from firmware.documents.conformity import decide
from firmware.records.dossier import dossier_of
from procedures.hydrogen_dispenser import specification
from tests.issuing.papers import SIGNERS, Folder, run, text_of
from tests.office.desks import STANDARD, TABLE, keyed_record, options
from tests.records.shelf import add_job, calrig, open_store, tamper

RELEASE_1 = Path(__file__).parents[1] / "records" / "format-1"


@pytest.fixture
def folder(tmp_path, capsys):
    return Folder(capsys, tmp_path / "data")


@pytest.fixture
def job(folder, capsys):
    return keyed_record(capsys, folder.data)


def test_a_draft_says_so_and_the_issue_keeps_its_bytes_whatever_changes(folder, job, monkeypatch):
    folder.lab("--set", "name=甲计量院")
    assert "NOT ISSUED" in text_of(folder.export(job)[0])
    assert folder.issue(job, "JZ 2025/1")[0] == 0
    issued = folder.bytes_of(job) + folder.bytes_of(job, "dcc")
    folder.lab("--set", "name=乙计量院")
    folder("amend", job, "--set", "customer=Another")
    monkeypatch.setattr(specification, "ERROR_LIMIT_PCT", Decimal("0.1"))
    assert folder.bytes_of("jz 2025/1") + folder.bytes_of(job, "dcc") == issued
    certificate = folder.export(job)[0]
    text = text_of(certificate)
    assert [words in text for words in ("JZ 2025/1", "核验乙", "NOT ISSUED", "-A1")] == [True, True, False, False]
    assert re.findall(r"\.(json|dcc\.xml)", run("pdfdetach", "-list", certificate)) in (
        ["json", "dcc.xml"],
        ["dcc.xml", "json"],
    )
    assert "<pdfaid:part>3<" in run("pdfinfo", "-meta", certificate)
    run("pdfdetach", "-saveall", "-o", certificate.parent, certificate)
    assert calrig(folder.capsys, "records", "verify", certificate.parent / f"{job}.json")[0] == 0
    assert folder("verify")[1]["findings"] == []


def test_issuing_again_supersedes_and_each_number_finds_its_own_bytes(folder, job, capsys):
    folder.issue(job, "N1")
    first = folder.bytes_of(job)
    assert "issued already" in folder.issue(keyed_record(capsys, folder.data), " n1")[1]
    assert folder.issue(job, "N2", "--reason", "Wrong customer")[1]["supersedes"] == "N1"
    assert "replaces N1" in text_of(folder.export(job)[0])
    assert (folder.bytes_of("N1"), "superseded" in folder.export("N1")[0].name) == (first, True)
    assert folder("withdraw", "N1", "--reason", "x", "--by", "批准丙")[0] == 1
    assert folder("withdraw", job, "--reason", "Standard out of tolerance", "--by", "批准丙")[0] == 0
    assert "N2 has been withdrawn" in text_of(folder.export(job)[0])
    assert folder.issue(job, "N2")[0] == 1


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (["amend", "--set", "serial="], "no serial number"),
        (["add", *options("--standard", STANDARD | {"expires": "2025-03-03"})], "expired on 2025-03-03"),
    ],
)
def test_what_stands_in_the_way_is_named(folder, job, spoil, words):
    assert folder(spoil[0], job, *spoil[1:])[0] == 0
    status, complaint = folder.issue(job, "N1")
    assert (status, words in complaint) == (1, True)


def test_too_few_runs_an_unfinished_job_and_a_self_check_are_refused(folder, job, capsys):
    short = keyed_record(capsys, folder.data, table=TABLE.rpartition("R2")[0])
    with open_store(folder.data) as store:
        unfinished = add_job(store, is_closed=False)
    assert "incomplete" in folder.issue(short, "N1")[1]
    assert "unfinished" in folder.issue(unfinished, "N1")[1]
    assert "another person" in folder.issue(job, "N1", "--checker", "校准甲")[1]


def test_numbers_follow_the_laboratorys_pattern(folder, job):
    folder.lab("--set", "number_pattern=JZ{year}-{n:3}")
    assert "pattern" in folder.issue(job, "7")[1]
    folder.issue(job, f"JZ{datetime.now().year}-041")
    assert folder("issue", job, *SIGNERS)[1]["number"] == f"JZ{datetime.now().year}-042"


def test_an_issued_file_that_is_altered_is_never_handed_out_and_a_copy_restores_it(folder, job, tmp_path, capsys):
    folder.issue(job, "N1")
    issued, archive = folder.bytes_of("N1"), Folder(capsys, tmp_path / "archive")
    archive("merge", folder.data)
    tamper(folder.data, "UPDATE files SET content = CAST(content || ' ' AS BLOB)")
    assert "altered or lost" in folder("verify")[1]["findings"][0]
    assert folder("export", job, "--out", tmp_path / "out")[0] == 1
    folder("merge", archive.data)
    assert (folder.bytes_of("N1"), folder("verify")[0]) == (issued, 0)
    tamper(archive.data, "DELETE FROM links WHERE seq = (SELECT max(seq) FROM links WHERE subject LIKE 'about:%')")
    assert archive("verify")[0] == 1


def test_a_laboratorys_certificate_signs_the_pdf(folder, job, tmp_path, monkeypatch):
    key, now = rsa.generate_private_key(65537, 2048), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Example laboratory")])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    secret = serialization.BestAvailableEncryption(b"secret")
    content = pkcs12.serialize_key_and_certificates(b"", key, builder.sign(key, hashes.SHA256()), None, secret)
    (tmp_path / "lab.p12").write_bytes(content)
    monkeypatch.setenv("CALRIG_SIGNING_PASSWORD", "secret")
    assert folder.lab("--certificate", tmp_path / "lab.p12")[0] == 0
    monkeypatch.setenv("CALRIG_SIGNING_PASSWORD", "wrong")
    assert "password is wrong" in folder.issue(job, "N1")[1]
    monkeypatch.setenv("CALRIG_SIGNING_PASSWORD", "secret")
    assert folder.issue(job, "N1")[0] == 0
    report = run("pdfsig", "-nocert", folder.export(job)[0])
    assert [each in report for each in ("Signature is Valid", "ETSI.CAdES", "Total document signed")] == [True] * 3


@pytest.mark.parametrize(
    ("error", "expanded_u", "decision"),
    [
        ("1.5", "0.5", "pass"),
        ("-1.51", "0.5", "fail"),
        ("0.9", "0.6", "pass"),
        ("1.5", "0.6", "undecided"),
        ("2.2", "0.6", "fail"),
    ],
)
def test_conformity_follows_the_rule_of_jjf_1094(error, expanded_u, decision):
    assert decide(Fraction(error), Fraction(expanded_u), Fraction("1.5")) == decision


def test_the_laboratory_shapes_its_certificate_but_cites_no_regulation(folder, job):
    assert "has not applied" in folder.lab("--set", "hydrogen-dispenser.limit_name=JJG 1218-2024")[1]
    words = {"languages": "zh", "next_date": "no", "hydrogen-dispenser.limit": "0.1"}
    folder.lab(*options("--set", words | {"hydrogen-dispenser.standard_set": "加氢机校准装置"}))
    text = text_of(folder.export(job)[0])
    assert [each in text for each in ("加氢机校准装置", "不符合", "Calibration", "2026-03-03")] == [
        True,
        True,
        False,
        False,
    ]


def test_a_laboratorys_own_template_is_used_and_a_broken_one_refused(folder, job, tmp_path):
    stock = (Path(specification.__file__).parents[2] / "firmware/documents/template.typ").read_text(encoding="utf-8")
    (template := tmp_path / "own.typ").write_text(stock + "\n#let broken = (", encoding="utf-8")
    assert "does not work" in folder.lab("--template", template)[1]
    template.write_text(stock + "\nOur own closing words", encoding="utf-8")
    assert folder.lab("--template", template)[0] == 0
    assert "Our own closing words" in text_of(folder.export(job)[0])


def test_a_revision_is_asked_for_and_marked(folder, job, monkeypatch):
    assert "nothing to revise" in folder("revise", job, "--reason", "New limit")[1]
    monkeypatch.setattr(specification, "ERROR_LIMIT_PCT", Decimal("0.123"))
    assert "0.123" not in text_of(folder.export(job)[0])
    assert folder("revise", job, "--reason", "New limit", "--by", "批准丙")[0] == 0
    text = text_of(folder.export(job)[0])
    assert ("0.123" in text, "Revised: recomputed" in text, folder("verify")[0]) == (True, True, 0)


def test_a_wrong_date_is_corrected_on_record_and_latest_follows_the_chain(folder, job, capsys):
    later = keyed_record(capsys, folder.data, "2020-01-01")
    assert folder("show", "latest")[1]["record"] == later
    assert folder("date", job, "2025-03-05")[0] == 2
    assert folder("date", job, "2025-03-05", "--reason", "Misread")[0] == 0
    assert "2025-03-05" in text_of(folder.export(job)[0])


@pytest.mark.parametrize("record_id", json.loads((RELEASE_1 / "contents.json").read_text()))
def test_a_record_of_release_1_whose_key_is_lost_prints_what_it_stored_and_can_be_amended(folder, record_id):
    shutil.copytree(RELEASE_1 / "data", folder.data)
    with open_store(folder.data) as store:
        stored = store.load(record_id).closed.summary["reported"]
    assert folder("amend", record_id, "--set", "customer=Late customer")[0] == 0
    assert folder("show", record_id)[1]["reported"] == stored
    certificate, raw = map(text_of, folder.export(record_id))
    figures = stored.get("fill") or stored
    headline = [
        value for name, value in figures.items() if re.match("error|U_|dev|consumed_g", name) and type(value) is str
    ]
    assert headline
    assert [value for value in [*headline, "Late customer"] if value not in certificate.replace("−", "-")] == []
    assert re.findall(r"\b[a-z]+_[a-z0-9_]+\b|\b(?:finding|passed|kind) = ", certificate + raw) == []


def test_an_export_by_number_is_in_force_and_a_later_export_keeps_the_earlier_issue(folder, job, tmp_path, capsys):
    out, formats = tmp_path / "out", ["--format", "pdf", "--format", "dcc", "--format", "json"]
    folder.issue(job, "0002")
    assert "NOT ISSUED" not in folder.export("0002", "csv")[0].read_text(encoding="utf-8")
    folder("export", "0002", *formats, "--out", out)
    first = (out / f"{job}-certificate.pdf").read_bytes()
    folder.issue(job, "0003")
    folder("export", job, *formats, "--out", out)
    assert (out / f"{job}-certificate-superseded-1.pdf").read_bytes() == first
    archive, bare = Folder(capsys, tmp_path / "archive"), Folder(capsys, tmp_path / "bare")
    assert (archive("merge", out)[0], archive.bytes_of("No.0002")[0]) == (0, first)
    assert "without all its files" in bare("merge", folder.export(job, "json")[0])[1]["findings"][0]


def test_issues_from_two_folders_clash_until_one_is_withdrawn(folder, job, tmp_path, capsys):
    other = Folder(capsys, tmp_path / "other")
    other("merge", folder.data)
    stranger = keyed_record(capsys, other.data)
    for each, record_id, number in ((folder, job, "N1"), (other, job, "N2"), (other, stranger, "N1")):
        each.issue(record_id, number)
    findings = " ".join(folder("merge", other.data)[1]["findings"])
    assert ("more than one record" in findings, "more than one certificate" in findings) == (True, True)
    assert (folder("show", "N1")[0], folder("verify")[0]) == (2, 1)
    folder("withdraw", "N2", "--reason", "Issued twice"), folder("withdraw", stranger, "--reason", "Issued twice")
    assert folder("verify")[1]["findings"] == []


def test_adding_to_a_table_is_a_marked_revision_only_if_the_release_changes_its_result(folder, job, monkeypatch):
    folder("add", job, "--set", "ambient_rh_pct=99")
    folder("add", job, "--set", "ambient_rh_pct=46", "--reason", "Misread")
    assert "Misread" in folder.export(job, "json")[0].read_text("utf-8")
    assert folder("show", job)[1]["remarks"] == []
    monkeypatch.setattr(specification, "ERROR_LIMIT_PCT", Decimal("0.123"))
    folder("add", job, "--set", "ambient_rh_pct=47")
    assert "Revised" in folder("show", job)[1]["remarks"][0]


def test_standards_without_serial_numbers_stay_apart_and_one_can_be_removed(folder, job):
    for name in ("砝码", "秒表"):
        folder("add", job, *options("--standard", STANDARD | {"name": name, "serial": "/"}))
    assert (folder("add", job, "--remove", "M7")[0], folder("add", job, "--remove", "M7")[0]) == (0, 2)
    with open_store(folder.data) as store:
        assert [each.name for each in dossier_of(store, job).record.standards] == ["砝码", "秒表"]


@pytest.mark.parametrize(
    ("amended", "signers", "words"),
    [
        ("serial=无", [], "no serial number"),
        ("received=2025-03-05", [], "date of receipt"),
        ("customer=𠮷田", [], "lack the character 𠮷"),
        ("model=H35", ["--technician", "丁", "--checker", "校准甲"], "another person"),
        ("technician=丁", ["--technician", "丁", "--checker", "校准甲"], "another person"),
        ("model=H35", ["--technician", "校准甲、核验乙"], "another person"),
    ],
)
def test_particulars_that_cannot_stand_on_a_certificate_are_named(folder, job, amended, signers, words):
    folder("amend", job, "--set", amended, "--by", "校准甲")
    assert words in folder.issue(job, "N1", *signers)[1]


@pytest.mark.parametrize("name", ["JJG 1033-2007", "JJG—443", "加氢机检定规程", "OIML R 139"])
def test_a_limit_is_never_named_after_a_regulation(folder, name):
    assert "has not applied" in folder.lab("--set", f"hydrogen-dispenser.limit_name={name}")[1]


def test_an_archive_that_borrows_the_rigs_name_keeps_its_own_settings(folder, job, tmp_path, capsys):
    folder.lab("--set", "name=甲计量院")
    archive = Folder(capsys, tmp_path / "archive")
    archive("merge", folder.data)
    archive.lab("--set", "hydrogen-dispenser.set_expires=2020-01-01")
    assert "expired on 2020-01-01" in archive.issue(job, "N1")[1]
