"""Opens a device, or any of pyserial's URLs."""

import contextlib
import importlib.util
import os
from urllib.parse import urlsplit

import serial
from serial import rfc2217
from serial.tools.list_ports import comports

from air_interface.errors import InputError

_OVER_TCP = ("rfc2217", "socket")


class _Rfc2217(rfc2217.Serial):  # type: ignore[misc]
    def _telnet_read_loop(self) -> None:
        """A hang-up, or bytes that are not Telnet, can end this thread. `read` reports that."""
        with contextlib.suppress(Exception):
            super()._telnet_read_loop()


def open_port(url: str, baud: int, read_s: float, write_s: float) -> serial.Serial:
    scheme = url.partition("://")[0].lower() if "://" in url else ""
    try:
        _check(scheme, url)
        if scheme == "rfc2217":  # it refuses a write_timeout, and its socket has one of 5 s
            return _Rfc2217(url, baud, timeout=read_s)
        return serial.serial_for_url(
            url, baud, timeout=read_s, write_timeout=write_s, exclusive=True
        )
    except Exception as error:  # each kind of URL lets errors of its own through
        cause = _cause(scheme, error)
        if scheme not in _OVER_TCP:
            others = ", ".join(port.device for port in comports()) or "none"
            cause += f"; ports on this machine: {others}"
        raise InputError(f"cannot open the serial port {url}: {cause}") from None


def _check(scheme: str, url: str) -> None:
    """What pyserial would explain wrongly."""
    if scheme in _OVER_TCP and not ((parts := urlsplit(url)).hostname and parts.port):
        raise ValueError(f"expected {scheme}://HOST:PORT")
    if scheme == "cp2110" and importlib.util.find_spec("hid") is None:
        raise ValueError("it needs the module hid: pip install hidapi")


def _cause(scheme: str, error: BaseException) -> str:
    """pyserial wraps the first error in others, some of them by mistake."""
    while error.__context__ and not error.__suppress_context__:
        error = error.__context__
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
    if isinstance(error, KeyError):
        return f"unknown value {error}"
    if scheme == "rfc2217" and str(error).startswith("Remote does not seem to support"):
        return "it does not answer in RFC 2217; for plain TCP, use socket://"
    if scheme == "rfc2217" and "option 'control'" in str(error):
        return "it does not confirm its control lines; add ?ign_set_control to the URL"
    return str(error)
