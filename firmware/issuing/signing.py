"""The laboratory's PAdES signature on an issued PDF, made with pyHanko from a PKCS #12 file."""

import io
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509 import Certificate

from firmware.records.durable import make_folder, write_durably
from hal.text import BadInput, Problem, Text

CERTIFICATE_FILE = "signing.p12"
"""In the data folder. It holds a private key, so no backup has it."""


def keep_certificate(data: Path, content: bytes, password: str) -> str:
    """Store a PKCS #12 file as the laboratory's signing certificate, and return whom it names.

    The password is not kept.
    """
    certificate = _opened(content, password)
    make_folder(data)
    write_durably(data / CERTIFICATE_FILE, content, 0o600)
    return certificate.subject.rfc4514_string()


def _opened(content: bytes, password: str) -> Certificate:
    try:
        key, certificate, _ = pkcs12.load_key_and_certificates(content, password.encode() or None)
    except ValueError:
        raise BadInput(Text("The signing certificate's password is wrong, or it is no PKCS #12 file")) from None
    if key is None or certificate is None:
        raise BadInput(Text("The signing certificate has no private key"))
    if not certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc:
        message = Text("The signing certificate is valid only from {first} to {last}")
        raise Problem(
            message(first=certificate.not_valid_before_utc.date(), last=certificate.not_valid_after_utc.date())
        )
    return certificate


def pdf_signer(data: Path, password: str) -> Callable[[bytes], bytes]:
    """A function that signs a PDF. It leaves the PDF as it is if the laboratory has no certificate."""
    path = data / CERTIFICATE_FILE
    if not path.exists():
        return lambda pdf: pdf
    content = path.read_bytes()
    _opened(content, password)
    try:
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign import fields, signers
    except ImportError:
        raise Problem(Text("Signing needs pyHanko. Install calrig[office]")) from None
    signer = signers.SimpleSigner.load_pkcs12_data(content, other_certs=[], passphrase=password.encode() or None)
    metadata = signers.PdfSignatureMetadata(
        "Laboratory", md_algorithm="sha256", subfilter=fields.SigSeedSubFilter.PADES
    )

    def sign(pdf: bytes) -> bytes:
        signed = io.BytesIO()
        signers.sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), metadata, signer, output=signed)
        return signed.getvalue()

    return sign
