import gzip
import random
import re
from pathlib import Path

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from custom_components.lansen.wmbus.keys import (
    FILE_CAUSES,
    MAX_BYTES,
    MAX_ROWS,
    ROW_CAUSES,
    KeyFileError,
    read_key_file,
)

from .files import KEY, KEY_SPELLINGS, NAMED, devices, error, read, workbook

OFFICE = bytes.fromhex("D0CF11E0A1B11AE1") + bytes(504)
WORKBOOK = workbook(NAMED)
CELLS = [
    *KEY_SPELLINGS,
    *(KEY[:16], KEY[8:], "00211206" + KEY, KEY[:-1] + "O", f"key {KEY}", "NOKEY", "1,23457E+31"),
    *("00211206", "10067", "1", "LAS.00211206.37.0A", "Kök", "Total", "", '"', "sep=", "#", "-"),
    *("Serial", "Key", "Name", "Room", "ID", "Order", "id=10067", f"key={KEY}", f"name={KEY}", "id="),
]
TABLES = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)).encode(),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6),
    st.sampled_from(";,\t \n"),
)
DAMAGED = st.builds(
    lambda at, patch: WORKBOOK[:at] + patch + WORKBOOK[at + len(patch) :],
    st.integers(0, len(WORKBOOK)),
    st.binary(max_size=4),
)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (OFFICE, "old_excel"),
        (OFFICE + "EncryptedPackage".encode("utf-16-le"), "password_protected"),
        (b"%PDF-1.7\n", "pdf"),
        (b"\x89PNG\r\n\x1a\n", "unknown_format"),
        (gzip.compress(KEY.encode()), "unknown_format"),
        (random.Random(1).randbytes(50_000), "unknown_format"),
        (b'<?xml version="1.0"?>\n<Devices/>', "unknown_format"),
        (b'[\n {"id": "00211206"}]', "unknown_format"),
        (b"x" * (MAX_BYTES + 1), "too_large"),
        (b"x" * MAX_BYTES, "too_wide"),
        (b"x;" * 300 + b"00211206;" + KEY.encode(), "too_wide"),
        ((b"00211206" + b";" * 250 + KEY.encode() + b"\n") * 2000, "too_many_cells"),
        (b"x\n" * 300_000, "too_many_rows"),
        (b"x\n" * 30_000, "too_many_rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused_file(data, cause):
    assert error(data).cause == cause


def test_the_row_limit_counts_devices_and_not_the_header():
    text = "Keys\nSerial;Key\n" + "".join(f"{100_000 + number};<K>\n" for number in range(MAX_ROWS))
    assert len(devices(text)) == MAX_ROWS
    assert str(error(text + "10067;<O>")) == "The file has more than 20000 rows; split it into smaller files."


@seed(5)
@settings(max_examples=400, deadline=None, database=None)
@given(
    st.one_of(
        st.binary(), st.text().map(str.encode), DAMAGED, TABLES, TABLES.map(b"Name;Serial;Key\n".__add__)
    )
)
def test_any_bytes_give_a_result_or_a_refusal_that_shows_no_key(data):
    try:
        shown = repr(read_key_file(data))
    except KeyFileError as refusal:
        shown = f"{refusal} {refusal!r}"
    digits = re.sub(r"0X|[\s:-]", "", shown.upper())
    assert not any(KEY[start : start + 6] in digits for start in range(len(KEY) - 5))


@seed(5)
@settings(max_examples=100, deadline=None, database=None)
@given(
    st.lists(st.lists(st.sampled_from(["", "Kök", '"Hall', KEY, KEY[:9], "1E+31"]), max_size=3), min_size=1)
)
def test_every_row_under_a_header_is_accounted_for(rows):
    result = read(
        "Serial;Key;Name\n" + "\n".join(";".join([f"{30_000 + n}", *row]) for n, row in enumerate(rows))
    )
    assert sorted(row.line for row in result.rows + result.refused) == list(range(2, len(rows) + 2))


@pytest.mark.parametrize("causes", [ROW_CAUSES, FILE_CAUSES])
def test_every_cause_is_in_the_manual_and_has_at_most_one_placeholder(causes):
    manual = (Path(__file__).parents[3] / "docs/keys.md").read_text(encoding="utf-8")
    for cause, sentence in causes.items():
        assert f"| `{cause}` |" in manual
        assert re.findall(r"\{.*?\}", sentence) in ([], ["{detail}"])
