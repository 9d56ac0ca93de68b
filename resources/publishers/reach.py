"""Finding out within seconds that there is no network, for the downloads of the default study.

A client's own timeout does not cover the look-up of a name, and starts anew for each address of a host.
"""

import socket
import threading
import time
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from cpicast.models.notices import Notice
from cpicast.resources.publishers.errors import PublisherError, failure_at, host_as_asked

_PATIENCE, _PATIENCE_AFTER_A_FAILURE = 3.0, 1.5
_REMEMBERED_FOR = 120
_failures: dict[tuple[str, int], tuple[float, str]] = {}


def require_reachable(host: str, mirror: str) -> None:
    """Opens a connection to where a request for this host would go, and sends nothing."""
    if (place := _first_hop(mirror or f"https://{host}")) is None:
        return
    recent = {one: cause for one, (until, cause) in list(_failures.items()) if time.monotonic() < until}
    if not (cause := recent.get(place)):
        if not (cause := _try(place, _PATIENCE_AFTER_A_FAILURE if recent else _PATIENCE)):
            return
        _failures[place] = (time.monotonic() + _REMEMBERED_FOR, cause)
    raise PublisherError(failure_at(host_as_asked(host, mirror), cause))


def _first_hop(address: str) -> tuple[str, int] | None:
    """None for a faulty setting, which the client explains."""
    try:
        parts, proxies = urlsplit(address), getproxies()
        if (proxy := proxies.get(parts.scheme) or proxies.get("all")) and not proxy_bypass(parts.hostname or ""):
            parts = urlsplit(proxy if "://" in proxy else f"http://{proxy}")
        port = parts.port or {"http": 80, "https": 443}.get(parts.scheme)
    except ValueError:
        return None
    return (parts.hostname, port) if parts.hostname and port else None


def _try(place: tuple[str, int], patience: float) -> str:
    """Why no connection was made, or nothing if one was."""
    causes: list[str] = [
        Notice(
            "no_connection",
            "did not accept a connection in {seconds:g} s, so this computer may be offline",
            seconds=patience,
        )
    ]

    def connect() -> None:
        try:
            socket.create_connection(place, patience + 1).close()
            causes.append("")
        except (socket.gaierror, UnicodeError):
            causes.append(Notice("host_not_found", "cannot be found, so this computer may be offline"))
        except OSError:
            causes.append(Notice("host_unreachable", "cannot be reached"))

    attempt = threading.Thread(target=connect, daemon=True)
    attempt.start()
    attempt.join(patience)
    return causes[-1]
