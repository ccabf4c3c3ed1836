"""The command line, in this process and through `scripts/lansen`."""

import io
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from custom_components.lansen import cli
from simulator.sticks import PtyStick
from tests.cases import DOCUMENTS, captures
from tests.wmbus.telegrams import KEY, document, plain

SCRIPT = Path(__file__).parents[1] / "scripts/lansen"
G2P, ENCRYPTED = DOCUMENTS["g2-p"]["hex"], DOCUMENTS["o-th-encrypted"]["hex"]
ASCII = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}


@pytest.fixture
def lansen(capsys, monkeypatch):
    def lansen(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        try:
            status = cli.main([str(argument) for argument in arguments])
        except SystemExit as end:
            status = end.code
        return status, *capsys.readouterr()

    return lansen


@pytest.fixture
def key_file(tmp_path):
    path = tmp_path / "keys.csv"
    path.write_text(f"Serial;Key;Name\n10067;{KEY.lower()};Kök\n211206;NOKEY;\n", encoding="utf-8")
    return path


def results(output):
    return [json.loads(line) for line in output.splitlines()]


@pytest.mark.parametrize(
    "case",
    [
        *(pytest.param(case, id=name) for name, case in DOCUMENTS.items()),
        *captures("core"),
        *captures("range"),
    ],
)
def test_cases(lansen, case):
    status, output, errors = lansen(
        "decode", "--json", *(["--key", case["key"]] if "key" in case else []), case["hex"]
    )
    [result], expect = results(output), dict(case["expect"])
    assert (status, errors) == (int("error" in expect), "")
    assert not result.get("readings", {}).keys() & expect.pop("absent", ())
    assert expect.pop("readings", {}).items() <= result.get("readings", {}).items()
    assert expect.items() <= result.items()


def test_one_line_for_each_input_in_order(lansen):
    status, output, _ = lansen("decode", "--json", ENCRYPTED, "xyz", G2P)
    locked, broken, good = results(output)
    assert status == 1
    assert (locked.keys(), locked["error"], locked["serial"]) == (
        {"error", "message", "serial"},
        "needs_key",
        "00010067",
    )
    assert (broken.keys(), broken["error"]) == ({"error", "message"}, "malformed")
    assert good == DOCUMENTS["g2-p"]["expect"] | {"encrypted": False}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_standard_input(lansen, encoding):
    status, output, _ = lansen(
        "decode", "--json", "--key", KEY, stdin=f"{G2P}\r\n\r\n{ENCRYPTED}".encode(encoding)
    )
    assert (status, [result["model"] for result in results(output)]) == (0, ["G2-P", "O-TH"])


def test_binary_on_standard_input_is_malformed(lansen):
    status, output, _ = lansen("decode", "--json", stdin=b"\x80\xff\n" + G2P.encode())
    assert (status, [result.get("error") for result in results(output)]) == (1, ["malformed", None])


def test_a_closed_standard_input(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", None)
    assert cli.main(["decode"]) == 1
    assert "closed" in capsys.readouterr().err


def test_tables(lansen):
    inputs = [document(name) for name in ("o-p-set-to-litres", "no-key")] + [
        b"",
        plain("0A2A", "02FD3A 6802 7265 0000 01FD1B 00"),
        plain("0B32", "04FD3A 01000000 C101FD3A 0A"),
    ]
    assert lansen("decode", *(data.hex() for data in inputs))[1].splitlines() == [
        "00010067  O-P  medium water",
        "  device_time             2019-10-09T09:33:00",
        "  volume                  1234.567 m³",
        "  due_date_1_volume       1000.0 m³",
        "  due_date_1_time         2019-10-09T09:33:00",
        "  software_version        46",
        "  low_battery             no",
        "  meter_id                12131415",
        "00010067  needs_key: the telegram is encrypted: its key is needed",
        "-         malformed: too short for a telegram: 0 bytes",
        "00010067  E2-CO2",
        "  co2                     616 ppm",
        "  temperature_1h          not valid",
        "  co2_error               no",
        "  not_activated           no",
        "  not_calibrated          no",
        "  low_battery             no",
        "00010067  Repeater",
        "  packets_sent            1",
        "  listen_days             mon, wed",
        "  low_battery             no",
    ]


def test_a_table_names_the_gateway(lansen):
    _, output, _ = lansen("decode", "--key", KEY, DOCUMENTS["gw5-forwards-o-th"]["hex"])
    assert output.startswith("00010067  O-TH  rssi -87  gateway 00190598\n")


def test_keys_from_a_file_go_by_serial(lansen, key_file):
    stranger = ENCRYPTED.replace("67000100", "68000100")
    # The same address and cipher text, behind the converter 00010067.
    relayed = f"36443330 67000100 0437 72 67000100 3330 3C1B {ENCRYPTED[22:]}"
    status, output, _ = lansen("decode", "--json", "--keys", key_file, ENCRYPTED, stranger, relayed)
    assert status == 1
    assert [(result["serial"], result.get("error")) for result in results(output)] == [
        ("00010067", None),
        ("00010068", "needs_key"),
        ("00010067-00010067", None),
    ]


def test_keys(lansen, key_file):
    assert lansen("keys", key_file) == (0, "00010067  has a key  Kök\n00211206  no key\n", "")
    assert results(lansen("keys", "--json", key_file)[1]) == [
        {"serial": "00010067", "key": KEY, "name": "Kök"},
        {"serial": "00211206", "key": None, "name": None},
    ]


def test_keys_of_a_site_file(lansen, key_file):
    key_file.write_text("Serial;Flat;Constant;Dial;Read at;Note\n211206;12;10 l/imp;0,1;3.4.2026;new\n")
    status, output, errors = lansen("keys", "--json", key_file)
    (device,) = results(output)
    (meter,) = device.pop("meters")
    assert (status, device) == (0, {"serial": "00211206", "key": None, "name": "12", "room": "12"})
    shown = {
        "constant": "10",
        "unit": "l_per_pulse",
        "dial": "0.1",
        "read_at": "2026-04-03T00:00:00",
        "room": "12",
    }
    assert {name: value for name, value in meter.items() if value} == shown
    assert errors.endswith("columns not read: Note\n")
    assert "\n  constant 10, unit l_per_pulse, dial 0.1, " in lansen("keys", key_file)[1]


def test_a_refused_row_fails_keys_but_not_decode(lansen, key_file):
    key_file.write_text(f"Serial;Key\n10067;{KEY}\n10068;{KEY[:30]}\n")
    status, output, errors = lansen("keys", key_file)
    assert (status, output) == (1, "00010067  has a key\n")
    assert "line 3: A key has 32 hexadecimal digits, but this one has 30" in errors
    assert KEY[:8] not in errors
    assert lansen("decode", "--keys", key_file, ENCRYPTED)[::2] == (0, errors)


def test_a_refused_file(lansen, key_file):
    key_file.write_bytes(b"%PDF-1.7")
    status, output, errors = lansen("decode", "--keys", key_file, G2P)
    assert (status, output) == (1, "")
    assert "keys.csv: A PDF cannot be read" in errors


@pytest.mark.parametrize(
    "key", [KEY, f"0x{KEY.lower()}", bytes.fromhex(KEY).hex(" "), bytes.fromhex(KEY).hex("-")]
)
@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["decode", "--key", "{}00", G2P], 1, "this one has 34"),
        (["decode", "--key", "{}O", G2P], 1, "only the characters"),
        (
            ["decode", "--key", "{}", DOCUMENTS["o-th-encrypted"]["hex"].replace("E003", "E004")],
            1,
            "wrong_key",
        ),
        (["decode", "--keys", "{}", G2P], 1, "cannot read the key file"),
        (["decode", "{}"], 1, "malformed"),
        (["decode", "--ke={}"], 2, "ambiguous"),
        (["decode", "--key", "{}", "--keys", "file"], 2, "not allowed"),
        (["keys", "file", "{}"], 2, "unrecognized"),
        (["listen", "{}"], 1, "<hex> does not exist"),
        (["listen", "port", "--baudrate", "{}"], 2, "invalid"),
        (["{}"], 2, "invalid choice"),
    ],
)
def test_no_error_shows_a_key(lansen, key, arguments, status, message):
    found, output, errors = lansen(*(argument.format(key) for argument in arguments))
    assert found == status
    assert message in output + errors
    assert "0A0B0C" not in "".join(filter(str.isalnum, output + errors)).upper()


@pytest.mark.parametrize(
    ("encoding", "expected"), [("ascii", "Kok 5 m3 C ?? ?"), ("latin-1", "Kök 5 m³ °C ?? ?")]
)
def test_what_the_output_cannot_encode(key_file, monkeypatch, encoding, expected):
    key_file.write_text(f"Serial;Key;Name\n10067;{KEY};Kök 5 m³ °C 厨房 €\n", encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output := io.BytesIO(), encoding))
    assert cli.main(["keys", str(key_file)]) == 0
    assert output.getvalue().decode(encoding) == f"00010067  has a key  {expected}\n"


def test_an_interrupt_ends_it_quietly(lansen, monkeypatch):
    monkeypatch.setattr(cli, "_standard_input", lambda: signal.default_int_handler(signal.SIGINT, None))
    assert lansen("decode") == (130, "", "")


@contextmanager
def on_air(stick, *frames, unplug_when=lambda: False):
    """Send the frames over and over."""

    def send():
        while not (done.wait(0.05) or unplug_when()):
            for frame in frames:
                stick.hear(frame, -71)
        stick.unplug()

    done, thread = threading.Event(), threading.Thread(target=send)
    with stick:
        thread.start()
        try:
            yield stick.path
        finally:
            done.set()
            thread.join()


def test_listen_until_the_stick_is_pulled(key_file, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output := io.BytesIO()))
    frames = document("o-th-encrypted"), document("other-maker")
    with on_air(PtyStick("iu891a"), *frames, unplug_when=lambda: output.getvalue().count(b"\n") > 3) as port:
        assert cli.main(["listen", port, "--model", "iu891a", "--keys", str(key_file), "--json"]) == 1
    heard = {result.get("error"): result for result in results(output.getvalue())}
    assert heard.keys() == {None, "foreign"}
    assert heard[None] == DOCUMENTS["o-th"]["expect"] | {"encrypted": True, "rssi": -71}
    assert capsys.readouterr().err.splitlines() == [
        "Listening with IMST iU891A-XL (T1 + C1). Ctrl-C stops.",
        f"lansen: The connection to {port} was lost.",
    ]


def test_an_interrupt_is_the_normal_end_of_listen(lansen, monkeypatch):
    monkeypatch.setattr(cli, "_describe", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    with on_air(PtyStick("raw"), document("g2-p")) as port:
        assert lansen("listen", port, "--model", "raw")[:2] == (0, "")


@pytest.fixture
def reader_gone(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        yield lambda: monkeypatch.setattr(sys, "stdout", pipe)


def test_a_reader_that_leaves_ends_decode_quietly(lansen, reader_gone):
    reader_gone()
    assert lansen("decode", G2P) == (1, "", "")


def test_a_reader_that_leaves_ends_listen_quietly(lansen, reader_gone):
    with on_air(PtyStick("raw", baudrate=9600), document("g2-p")) as port:
        reader_gone()
        found = lansen("listen", port, "--model", "raw", "--baudrate", "9600")
    assert found == (1, "", "Listening with Raw frames. Ctrl-C stops.\n")


def test_the_script_in_an_ascii_locale(key_file, tmp_path):
    def run(*arguments):
        done = subprocess.run(
            [SCRIPT, *arguments], input=ENCRYPTED.encode(), capture_output=True, env=ASCII, cwd=tmp_path
        )
        return done.returncode, done.stdout.decode("ascii").splitlines()

    status, lines = run("decode", "--keys", "keys.csv")
    assert (status, lines[:2]) == (0, ["00010067  O-TH", "  temperature             0.17 C"])
    assert run("keys", "keys.csv") == (0, ["00010067  has a key  Kok", "00211206  no key"])
    assert run("decode")[0] == 1


def test_the_script_keeps_pace_with_a_pipe():
    with subprocess.Popen(
        [SCRIPT, "decode", "--json"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        for _ in range(2):
            process.stdin.write(G2P.encode() + b"\n")
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["model"] == "G2-P"
    assert process.returncode == 0


def test_the_script_recognises_a_stick_and_listens_until_ctrl_c():
    # A shell's background jobs inherit an ignored SIGINT.
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "text": True}
    with (
        on_air(PtyStick("im871a"), document("o-th-encrypted")) as port,
        subprocess.Popen(
            [SCRIPT, "listen", port, "--key", KEY], stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
        ) as process,
    ):
        first = process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate()
    assert (first, process.returncode) == ("00010067  O-TH  rssi -71.2\n", 0)
    assert errors.endswith("Listening with IMST iM871A (T1 + C1). Ctrl-C stops.\n")
