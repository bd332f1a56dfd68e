"""Where a server is, and what to show it. The rules are the command line's."""

import ipaddress
import os
import re
import urllib.parse
from dataclasses import dataclass, field

from ._errors import invalid
from ._files import read_file

File = str | os.PathLike[str] | None

_HOST_AND_PORT = re.compile(r"([\w.-]+|\[[\da-fA-F:.]+\]):(\d{1,5})", re.ASCII)
_HIGHEST_PORT = 65535


@dataclass(frozen=True)
class Endpoint:
    """Checked, and with the files read."""

    address: str
    # In gRPC's syntax.
    target: str
    # With TLS: the authority, the client's key and the client's certificate, as PEM.
    tls: tuple[bytes | None, ...] | None = field(default=None, repr=False)
    token: str = field(default="", repr=False)


def resolve_endpoint(address: str, *, token: str | None, tls: bool, tls_ca: File, tls_cert: File, tls_key: File,
                     insecure: bool) -> Endpoint:
    target, local = _parse_address(address)
    if (tls_cert is None) != (tls_key is None):
        raise invalid("tls_cert", "tls_cert and tls_key go together")
    pems = (_read_pem(tls_ca, "tls_ca"), _read_pem(tls_key, "tls_key"), _read_pem(tls_cert, "tls_cert"))
    tls = tls or any(pems)
    token = _checked_token(token)
    if token and not (tls or local or insecure):
        raise invalid("token", f"it would travel to {address} unencrypted; give tls_ca or tls=True, or allow it with "
                               "insecure=True")
    return Endpoint(address, target, pems if tls else None, token)


def _parse_address(address: str) -> tuple[str, bool]:
    """The target, and whether the traffic stays on this machine."""
    malformed = invalid("address", f"expected HOST:PORT or unix:PATH, not {address!r}")
    if not isinstance(address, str):
        raise malformed
    if address.startswith("unix:") and (path := address.removeprefix("unix:").removeprefix("//")):
        return "unix:" + urllib.parse.quote(os.fsencode(os.path.abspath(re.sub("/+", "/", path)))), True
    match = _HOST_AND_PORT.fullmatch(address)
    if match is None or not 1 <= int(match[2]) <= _HIGHEST_PORT:
        raise malformed
    try:
        ip = ipaddress.ip_address(match[1].strip("[]"))
    except ValueError:
        if match[1].startswith("["):
            raise malformed from None
        return f"dns:///{address}", match[1].lower() == "localhost"
    return f"ipv{ip.version}:{address}", ip.is_loopback


def _read_pem(path: File, key: str) -> bytes | None:
    if path is None:
        return None
    if "-----BEGIN " in str(path):  # No message may show a key.
        raise invalid(key, "expected the path of a PEM file, not its content")
    pem = read_file(path, key)
    if b"-----BEGIN " not in pem:
        raise invalid(key, f"{path} is not a PEM file")
    return pem


def _checked_token(given: str | None) -> str:
    """No message shows the token."""
    token = os.environ.get("LEEWAY_TOKEN", "") if given is None else given
    if not isinstance(token, str) or not (token.isascii() and token.strip().isprintable()):
        raise invalid("LEEWAY_TOKEN" if given is None else "token", "a token is a string of one line of plain ASCII")
    return token.strip()
