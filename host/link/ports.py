"""Finds a board among this computer's serial ports, by the USB chips that the boards have."""

import re
from collections.abc import Callable
from contextlib import closing

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from ...golden.errors import InputError
from .connection import Connection, open_port
from .identity import identify

_UART_OF_THE_CHIP = {
    (0x0403, 0x6015): 0,  # FT231X: ULX3S
    (0x0403, 0x6010): 1,  # FT2232H, or its likeness: iCEBreaker, ECPIX-5 r02, Tang Nano
    (0x0403, 0x6011): 2,  # FT4232H: ECPIX-5 r03
}
"""By vendor and product. A chip's other channels drive JTAG or the flash, and must be left alone."""
_PROBE_SECONDS = 0.5


def find_port(baud: int) -> str:
    """The only port that may be a board's, or of several the only one on which a board answers."""
    ports = sorted(comports())
    candidates = [port for port in ports if _may_be_a_board(port)]
    if not candidates:
        cure = f"give --port; this computer has {_listed(ports)}" if ports else "plug one in, or give --port"
        raise InputError(f"no board was found on USB; {cure}")
    boards = candidates if len(candidates) == 1 else [p for p in candidates if _answers(p.device, baud)]
    if len(boards) > 1:
        raise InputError(f"there are several boards; give --port with one of {_listed(boards)}")
    if not boards:
        raise InputError(
            f"no kltrig bitstream answers on {_listed(candidates)}; check --baud, load one with "
            "`kltrig flash`, or give --port"
        )
    return boards[0].device


def finder_of(name: str) -> Callable[[], str]:
    """What gives the present name of this port, which may get another when it is plugged in again."""
    known = None if "://" in name else next((p for p in comports() if p.device == name), None)
    if known is None or not known.serial_number:
        return lambda: name
    return lambda: next((p.device for p in comports() if _fingerprint(p) == _fingerprint(known)), name)


def _fingerprint(port: ListPortInfo) -> tuple[object, ...]:
    return port.vid, port.pid, port.serial_number, _channel(port)


def _may_be_a_board(port: ListPortInfo) -> bool:
    uart = _UART_OF_THE_CHIP.get((port.vid or 0, port.pid or 0))
    return uart is not None and (uart == 0 or _channel(port) in (uart, None))


def _channel(port: ListPortInfo) -> int | None:
    """Of a chip with several. Each system shows it in its own way."""
    if number := re.search(r":\w+\.(\d)$", port.location or ""):
        return int(number[1])
    if number := re.search(r"usbserial-.*([0-3])$", port.device):
        return int(number[1])
    if port.device.startswith("COM") and (letter := re.search(r"[A-D]$", port.serial_number or "")):
        return "ABCD".index(letter[0])
    return None


def _answers(name: str, baud: int) -> bool:
    try:
        with closing(Connection(open_port(name, baud), name, baud)) as connection:
            connection.patience = _PROBE_SECONDS
            identify(connection)
    except InputError:
        return False
    return True


def _listed(ports: list[ListPortInfo]) -> str:
    return ", ".join(p.device + (f" ({p.description})" if p.description != "n/a" else "") for p in ports)
