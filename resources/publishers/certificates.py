"""Rosstat's certificate chain. Its root is in no standard trust store, and its server omits the intermediate.

Both are fetched from their issuer, accepted only by fingerprint, and trusted for Rosstat's hosts alone.
"""

import hashlib
import os
import ssl
from collections.abc import Callable
from pathlib import Path

import httpx

from cpicast.models.notices import Notice, reason_of
from cpicast.resources.atomic import write_atomically
from cpicast.resources.publishers.errors import PublisherError

VARIABLE = "CPICAST_ROSSTAT_CA"
HOSTS = frozenset({"rosstat.gov.ru", "www.rosstat.gov.ru", "eng.rosstat.gov.ru"})
CHAIN = {
    # Russian Trusted Root CA, valid until 2032-02-27
    "https://gu-st.ru/content/lending/russian_trusted_root_ca_pem.crt": (
        "d26d2d0231b7c39f92cc738512ba54103519e4405d68b5bd703e9788ca8ecf31"
    ),
    # Russian Trusted Sub CA of 2024, valid until 2029-07-19
    "http://nuc-cdp.digital.gov.ru/cdp/subca_ssl_rsa2024.crt": (
        "2155785036c900dbb5f1bb2a1569c80c55595bd6bf94867a29bbddbc7d88a3f2"
    ),
}
"""The SHA-256 fingerprint of the certificate at each address."""

ADVICE = Notice(
    "certificate_advice",
    "Set {variable} to a PEM file with the root and intermediate certificates that Rosstat uses",
    variable=VARIABLE,
)


def rosstat_context(get: Callable[[str], bytes], folder: Path | None = None) -> ssl.SSLContext:
    context = httpx.create_ssl_context()
    if path := os.environ.get(VARIABLE):
        try:
            context.load_verify_locations(cafile=path)
        except OSError:
            raise PublisherError(
                Notice(
                    "certificate_file_unread",
                    "{variable} names {path}, which is not a readable PEM file.",
                    variable=VARIABLE,
                    path=path,
                )
            ) from None
        return context
    for address, fingerprint in CHAIN.items():
        kept = folder and folder / f"{fingerprint}.der"
        # A kept copy is checked like a fetched one.
        if (
            not kept
            or not kept.is_file()
            or hashlib.sha256(certificate := kept.read_bytes()).hexdigest() != fingerprint
        ):
            certificate = _fetch(get, address, fingerprint)
            if kept:
                write_atomically(kept, certificate)
        context.load_verify_locations(cadata=certificate)
    return context


def _fetch(get: Callable[[str], bytes], address: str, fingerprint: str) -> bytes:
    try:
        certificate = _der(get(address))
    except PublisherError as error:
        raise PublisherError(
            Notice(
                "certificates_not_fetched",
                "Rosstat's certificate chain could not be fetched. {cause} {advice}.",
                cause=reason_of(error),
                advice=ADVICE,
            )
        ) from None
    if hashlib.sha256(certificate).hexdigest() != fingerprint:
        raise PublisherError(
            Notice(
                "certificate_refused",
                "The certificate at {address} is not the expected one and was refused. {advice}.",
                address=address,
                advice=ADVICE,
            )
        )
    return certificate


def _der(data: bytes) -> bytes:
    """Issuers serve either encoding under the ending .crt."""
    try:
        return ssl.PEM_cert_to_DER_cert(data.decode("utf-8-sig").strip())
    except ValueError:
        return data
