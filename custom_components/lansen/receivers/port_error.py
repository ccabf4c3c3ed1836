"""Explains why a port cannot be used, without showing a password or key from its URL."""

import errno
import os

_HARMLESS_PARAMETERS = "port_"  # they pick one of an ESPHome device's ports
_BY_ERRNO = {
    errno.ENOENT: ("port_missing", "{} does not exist."),
    errno.ENODEV: ("port_missing", "{} has no device behind it."),
    errno.ENXIO: ("port_missing", "{} has no device behind it."),
    errno.EBUSY: ("port_busy", "{} is in use by another program."),
    errno.EACCES: ("port_permission", "There is no permission to open {}."),
    errno.EPERM: ("port_permission", "There is no permission to open {}."),
    errno.ENOTTY: ("cannot_connect", "{} is not a serial port."),
}


class PortError(Exception):
    """A port or its stick cannot be used.

    The reason is one of port_missing, port_busy, port_permission, cannot_connect, no_answer,
    unsupported_stick and connection_lost.
    """

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


def redact(url: str) -> str:
    """Drop the user, the password and the secret parameters of a URL. A path is unchanged."""
    scheme, separator, rest = url.partition("://")
    if not separator:
        return url
    address, _, query = rest.partition("?")
    if "@" in query:
        # The "?" may be part of a password, or the "@" part of a secret parameter. Neither side is safe.
        return f"{scheme}://…"
    address = address.rpartition("@")[2].partition("#")[0]
    parameters = query.partition("#")[0].split("&")
    kept = "&".join(item for item in parameters if item.startswith(_HARMLESS_PARAMETERS))
    return f"{scheme}://{address}{'?' if kept else ''}{kept}"


def open_error(url: str, error: Exception) -> PortError:
    """Explain a failure to open. The error's own text may quote the URL, so it is not used."""
    number = error.errno if isinstance(error, OSError) else None
    if number in _BY_ERRNO:
        reason, message = _BY_ERRNO[number]
        return PortError(reason, message.format(redact(url)))
    if isinstance(error, TimeoutError):
        detail = "it took too long"
    else:
        detail = os.strerror(number) if number and number > 0 else type(error).__name__
    return PortError("cannot_connect", f"{redact(url)} cannot be opened: {detail}.")
