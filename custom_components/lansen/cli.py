"""The `lansen` command: decode, listen and keys."""

import argparse
import codecs
import contextlib
import io
import json
import os
import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NoReturn

from .wmbus.dongles import DONGLES
from .wmbus.envelopes import is_envelope, split_envelopes
from .wmbus.errors import TelegramError
from .wmbus.gateway import Packet, from_hex, read_packet
from .wmbus.identity import InvalidKeyError, link_serial, parse_key
from .wmbus.keys import MAX_BYTES, KeyFile, KeyFileError, KeyRow, MeterRow, read_key_file
from .wmbus.products import medium_of
from .wmbus.security import Key
from .wmbus.telegram import decode
from .wmbus.transport import read_header

type _Keys = Callable[[str], Key | None]

_to_json = json.JSONEncoder(check_circular=False).encode
# Readings whose record names no unit.
_UNITS = {"co2": "ppm", "voc": "ppb", "sound": "dB"}
_LIKE_A_KEY = re.compile(r"(?:0x)?[0-9a-f]{2}(?:[ :,-]?(?:0x)?[0-9a-f]{2}){7,}[0-9a-f]?", re.IGNORECASE)
_INTERRUPTED = 130


class _CommandError(Exception):
    """The command cannot go on."""


def _without_keys(message: str) -> str:
    """Hide a key that was given in the wrong place, and that the message would quote."""
    return _LIKE_A_KEY.sub("<hex>", message)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(_without_keys(message))


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    """Write °C as C, m³ as m3 and Kök as Kok where the output's encoding lacks them."""
    assert isinstance(error, UnicodeEncodeError)
    letters = unicodedata.normalize("NFKD", error.object[error.start : error.end].replace("°", ""))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return plain.encode("ascii", "replace").decode(), error.end


def _read_keys(path: str) -> KeyFile:
    try:
        with Path(path).open("rb") as file:
            key_file = read_key_file(file.read(MAX_BYTES + 1))
    except OSError as error:
        # The name is left out: a key given to the wrong option would be echoed.
        raise _CommandError(f"cannot read the key file: {error.strerror}") from error
    except KeyFileError as error:
        raise _CommandError(f"{path}: {error}") from error
    for row in key_file.refused:
        print(f"lansen: {path}, line {row.line}: {row.message}", file=sys.stderr)
    return key_file


def _keys_of(arguments: argparse.Namespace) -> _Keys:
    if arguments.keys is not None:
        keys = {row.serial: Key(row.key) for row in _read_keys(arguments.keys).rows if row.key}
        return lambda serial: keys.get(serial) or keys.get(link_serial(serial))
    try:
        key = None if arguments.key is None else Key(parse_key(arguments.key))
    except InvalidKeyError as error:
        raise _CommandError(f"--key: {error}") from error
    return lambda _: key


def _show(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return ", ".join(value) if isinstance(value, list) else str(value)


def _table(result: dict[str, Any], units: dict[str, str]) -> str:
    notes = [f"{name} {result[name]}" for name in ("medium", "rssi", "gateway") if name in result]
    lines = ["  ".join((result["serial"], result["model"], *notes))]
    for name, value in result["readings"].items():
        unit = units.get(name) or _UNITS.get(name.partition("_")[0], "") * (not isinstance(value, bool))
        lines.append(f"  {name:<24}{'not valid' if value is None else f'{_show(value)} {unit}'}".rstrip())
    return "\n".join(lines)


def _describe(packet: Packet, keys: _Keys, as_json: bool) -> str:
    header = packet.header
    layout, readings, encrypted = decode(header, keys(header.serial))
    result = {
        "serial": header.serial,
        "model": layout.product.model,
        "readings": readings,
        "encrypted": encrypted,
    }
    if layout.product.has_meter_id and (medium := medium_of(header.address)):
        result["medium"] = medium
    if packet.rssi is not None:
        result["rssi"] = packet.rssi
    if packet.gateway is not None:
        result["gateway"] = packet.gateway
    return _to_json(result) if as_json else _table(result, layout.units)


def _describe_error(error: TelegramError, as_json: bool) -> str:
    if not as_json:
        return f"{error.serial or '-':<8}  {error.code}: {error}"
    return _to_json(
        {"error": error.code, "message": str(error)} | ({"serial": error.serial} if error.serial else {})
    )


def _standard_input() -> Iterable[str]:
    """Return the lines that are not blank. Output is flushed after each only if they come from a pipe."""
    if sys.stdin is None:
        raise _CommandError("there is no HEX, and standard input is closed")
    stream = sys.stdin.buffer
    assert isinstance(stream, io.BufferedReader)
    # PowerShell writes UTF-16.
    encoding = "utf-16" if stream.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    sys.stdout.reconfigure(line_buffering=not stream.seekable(), write_through=False)  # type: ignore[union-attr]
    return (line for line in io.TextIOWrapper(stream, encoding, "replace") if not line.isspace())


def _packets_in(text: str) -> Iterable[bytes]:
    """Return the packets in an input. Hex is one packet; rtl_wmbus lines and JSON may hold several."""
    try:
        return (bytes.fromhex(text),)
    except ValueError:
        data = text.encode(errors="replace")
        return split_envelopes(data) if is_envelope(data) else (from_hex(text),)


def _results(text: str, keys: _Keys, as_json: bool) -> Iterator[str | TelegramError]:
    try:
        for data in _packets_in(text):
            try:
                yield _describe(read_packet(data), keys, as_json)
            except TelegramError as error:
                yield error
    except TelegramError as error:
        yield error


def _decode(arguments: argparse.Namespace) -> int:
    keys, as_json, write, status = _keys_of(arguments), arguments.json, sys.stdout.write, 0
    for text in arguments.hex or _standard_input():
        for result in _results(text, keys, as_json):
            if isinstance(result, TelegramError):
                result, status = _describe_error(result, as_json), 1
            write(result + "\n")
    return status


def _listen(arguments: argparse.Namespace) -> int:
    # Imported here, so that the other commands start quickly.
    import asyncio

    from .receivers.port import PortError, StickInfo, listen

    keys = _keys_of(arguments)

    def on_ready(stick: StickInfo) -> None:
        modes = f" ({stick.hears})" if stick.modes else ""
        print(
            f"Listening with {DONGLES[stick.model].title}{modes}. Ctrl-C stops.", file=sys.stderr, flush=True
        )

    def on_frame(frame: bytes, rssi: float | None) -> None:
        try:
            line = _describe(Packet(read_header(frame), rssi=rssi), keys, arguments.json)
        except TelegramError as error:
            line = _describe_error(error, arguments.json)
        try:
            print(line, flush=True)
        except BrokenPipeError:
            raise SystemExit(_output_closed()) from None

    listening = listen(
        arguments.port,
        arguments.model,
        arguments.baudrate,
        on_ready=on_ready,
        on_frame=on_frame,
        on_bad_frame=lambda: None,
    )
    try:
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(listening)
    except PortError as error:
        raise _CommandError(str(error)) from error
    return 0


def _meter_fields(meter: MeterRow) -> dict[str, str | None]:
    """Return a meter's values as text, which keeps its numbers exact."""

    def text(value: object) -> str | None:
        if isinstance(value, datetime):
            return value.isoformat()
        return f"{value:f}" if isinstance(value, Decimal) else value if isinstance(value, str) else None

    return {name: text(value) for name, value in vars(meter).items() if name != "line"}


def _site_fields(row: KeyRow) -> dict[str, object]:
    """Return the fields that a device has only where the file gives them."""
    fields = {"room": row.room, "floor": row.floor, "meters": [*map(_meter_fields, row.meters)]}
    return {name: value for name, value in fields.items() if value}


def _keys(arguments: argparse.Namespace) -> int:
    key_file = _read_keys(arguments.file)
    for row in key_file.rows:
        if arguments.json:
            print(_to_json({"serial": row.serial, "key": row.key, "name": row.name} | _site_fields(row)))
        else:
            print(f"{row.serial}  {'has a key' if row.key else 'no key':<9}  {row.name or ''}".rstrip())
            for meter in row.meters:
                print(
                    "  "
                    + ", ".join(f"{name} {value}" for name, value in _meter_fields(meter).items() if value)
                )
    if key_file.unread_columns and key_file.is_site_file:
        print(
            f"lansen: {arguments.file}: columns not read: {_show([*key_file.unread_columns])}",
            file=sys.stderr,
        )
    return int(bool(key_file.refused))


def _output_closed() -> int:
    """Return the exit status for a closed pipe, as under `| head`."""
    # Otherwise Python would flush to the pipe again at exit, and print an error.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="lansen", description="Read Lansen's wireless M-Bus telegrams.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    decoding = commands.add_parser("decode", help="decode telegrams and gateway packets")
    decoding.add_argument(
        "hex",
        nargs="*",
        metavar="HEX",
        help="hex, an rtl_wmbus line or a receiver's JSON; default: one a line from standard input",
    )
    decoding.set_defaults(run=_decode)

    listening = commands.add_parser("listen", help="show what a stick hears")
    listening.add_argument(
        "port", metavar="PORT", help="a device path, socket://HOST:PORT or rfc2217://HOST:PORT"
    )
    listening.add_argument("--model", choices=("auto", *DONGLES), default="auto", help="default: auto")
    listening.add_argument("--baudrate", type=int, help="default: the model's own")
    listening.set_defaults(run=_listen)

    reading = commands.add_parser("keys", help="show the devices and meters in a key file")
    reading.add_argument("file", metavar="FILE", help="CSV, TSV, xlsx or wmbusmeters meter files")
    reading.set_defaults(run=_keys)

    for command in (decoding, listening):
        keys = command.add_mutually_exclusive_group()
        keys.add_argument("--key", metavar="HEX", help="the key of every encrypted telegram")
        keys.add_argument("--keys", metavar="FILE", help="a key file")
    for command in (decoding, listening, reading):
        command.add_argument("--json", action="store_true", help="print one line of JSON for each result")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    codecs.register_error("lansen", _nearest_ascii)
    sys.stdout.reconfigure(errors="lansen")  # type: ignore[union-attr]
    arguments = _parser().parse_args(argv)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except _CommandError as error:
        print(f"lansen: {_without_keys(str(error))}", file=sys.stderr)
        return 1
    except BrokenPipeError:
        return _output_closed()
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status
