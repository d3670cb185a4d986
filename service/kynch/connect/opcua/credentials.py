"""The password, the server's pinned certificate, and the connector's own, made on first use."""

import logging
import socket
from dataclasses import dataclass
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.x509.oid import ExtendedKeyUsageOID

from kynch.connect.config import Opcua
from kynch.connect.config_file import read_secret
from kynch.errors import Invalid

_log = logging.getLogger("kynch.connect")
_VALID_DAYS = 3_650
_PEM = b"-----BEGIN"


@dataclass(frozen=True)
class Keys:
    server: x509.Certificate
    certificate: x509.Certificate
    private_key: PrivateKeyTypes
    application_uri: str


class Credentials:
    """Read at the start, so that a mistake in them is not taken for an outage."""

    def __init__(self, settings: Opcua) -> None:
        self.password = read_secret("KYNCH_OPCUA_PASSWORD", settings.password_file)
        self.keys = None
        if settings.server_certificate and settings.certificate and settings.private_key:
            self.keys = _keys(
                settings.server_certificate, settings.certificate, settings.private_key
            )
        elif settings.username:
            _log.warning("opcua: with no security set, the password is not safe on the network")


def _keys(server_file: Path, certificate_file: Path, key_file: Path) -> Keys:
    server = _certificate(server_file, "server_certificate")
    if not certificate_file.exists() and not key_file.exists():
        _make_certificate(certificate_file, key_file)
    certificate, key = _certificate(certificate_file, "certificate"), _private_key(key_file)
    if key.public_key() != certificate.public_key():
        raise Invalid(f"opcua.private_key: {key_file} is not the key of {certificate_file}.")
    # A server compares the URI that a client gives with the one in its certificate.
    uris = [
        uri
        for extension in certificate.extensions
        if isinstance(extension.value, x509.SubjectAlternativeName)
        for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier)
    ]
    if not uris:
        raise Invalid("opcua.certificate: OPC UA needs a URI among its subject alternative names.")
    return Keys(server, certificate, key, uris[0])


def _certificate(file: Path, key: str) -> x509.Certificate:
    try:
        data = file.read_bytes()
        load = x509.load_pem_x509_certificate if _PEM in data else x509.load_der_x509_certificate
        return load(data)
    except (OSError, ValueError):
        raise Invalid(f"opcua.{key}: cannot read {file} as a certificate, DER or PEM.") from None


def _private_key(file: Path) -> PrivateKeyTypes:
    try:
        data = file.read_bytes()
        if _PEM in data:
            return serialization.load_pem_private_key(data, None)
        return serialization.load_der_private_key(data, None)
    except (OSError, TypeError, ValueError):
        detail = f"opcua.private_key: cannot read {file} as a key with no passphrase, DER or PEM."
        raise Invalid(detail) from None


def _make_certificate(certificate_file: Path, key_file: Path) -> None:
    host, key = socket.gethostname(), cert_gen.generate_private_key()
    names = [x509.UniformResourceIdentifier(f"urn:{host}:kynch"), x509.DNSName(host)]
    certificate = cert_gen.generate_self_signed_app_certificate(
        key, "Kynch connector", {}, names, [ExtendedKeyUsageOID.CLIENT_AUTH], _VALID_DAYS
    )
    encodings = serialization.Encoding
    encoding = encodings.PEM if certificate_file.suffix == ".pem" else encodings.DER
    try:
        certificate_file.write_bytes(certificate.public_bytes(encoding))
        key_file.touch(mode=0o600)
        key_file.write_bytes(cert_gen.dump_private_key_as_pem(key))
    except OSError as error:
        raise Invalid(
            f"opcua.certificate: cannot make {error.filename}: {error.strerror}."
        ) from None
    _log.warning("opcua: made the certificate %s; have the server trust it", certificate_file)
