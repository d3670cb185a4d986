"""The broker's password and the certificates for TLS."""

import ssl
from urllib.parse import urlsplit

from kynch.connect.config import Mqtt
from kynch.connect.config_file import read_secret
from kynch.errors import Invalid


class Credentials:
    """Read at the start, so that a mistake in them is not taken for an outage."""

    def __init__(self, settings: Mqtt) -> None:
        self.password = read_secret("KYNCH_MQTT_PASSWORD", settings.password_file)
        self.tls = _tls_context(settings) if urlsplit(settings.url).scheme == "mqtts" else None


def _tls_context(settings: Mqtt) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise Invalid(f"mqtt.ca_file: it is not a certificate in PEM format: {error}") from None
    try:
        if settings.certificate:
            context.load_cert_chain(settings.certificate, settings.private_key, password="")
    except OSError:
        raise Invalid(
            "mqtt.certificate: it and private_key must be a pair in PEM format, with no passphrase."
        ) from None
    return context
