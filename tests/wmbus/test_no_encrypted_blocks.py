"""Security mode 5 with a block count of zero, and a payload that does not begin with 2F2F."""

from collections import Counter
from random import Random

import pytest

from custom_components.lansen.wmbus.errors import (
    MalformedError,
    NeedsKeyError,
    TelegramError,
    UnsupportedError,
)

from .telegrams import KEY, document, frame, read

O_TH = "3C1B"
TEMPERATURE, UNKNOWN = "0265FF08", "02750000"
EXAMPLE = document("o-th")[17:].hex()
CIPHER = document("o-th-encrypted")[15:].hex()
with_any_key = pytest.mark.parametrize("key", [None, KEY])


def sent(payload, configuration="0005", device=O_TH):
    return frame(f"7A 07 00 {configuration} {payload}", device)


@with_any_key
@pytest.mark.parametrize("configuration", ["0005", "0125", "0305"])
@pytest.mark.parametrize("records", [TEMPERATURE, EXAMPLE, EXAMPLE + "2F2F2F", TEMPERATURE + "2F" * 12])
def test_fault_36_records_that_all_give_readings_are_plain(records, configuration, key):
    found = read(sent(records, configuration), key)
    assert found.readings["temperature"] == (0.17 if records.startswith(EXAMPLE) else 23.03)
    assert not found.encrypted


@with_any_key
def test_fault_36_an_unknown_record_is_skipped_where_the_size_rules_out_blocks(key):
    assert read(sent(TEMPERATURE + UNKNOWN * 4), key).readings["temperature"] == 23.03


@with_any_key
@pytest.mark.parametrize(
    ("payload", "error", "cause"),
    [
        (TEMPERATURE + UNKNOWN * 3, UnsupportedError, "could be either"),
        (TEMPERATURE + "0F" + "00" * 11, UnsupportedError, "could be either"),
        (EXAMPLE[:-2], MalformedError, "neither whole blocks nor known records"),
        (UNKNOWN * 5, MalformedError, "neither whole blocks nor known records"),
    ],
)
def test_fault_36_otherwise_the_cause_is_named(payload, error, cause, key):
    with pytest.raises(error, match=f"no encrypted blocks, and .*{cause}") as caught:
        read(sent(payload), key)
    assert caught.value.serial == "00010067"


def test_blocks_that_are_not_announced_still_need_their_key():
    with pytest.raises(NeedsKeyError):
        read(sent(CIPHER), None)
    assert read(sent(CIPHER), KEY).encrypted


def test_announced_blocks_are_never_taken_for_plain_records():
    with pytest.raises(NeedsKeyError):
        read(sent(TEMPERATURE + "2F" * 12, "1005"), None)


@pytest.mark.parametrize("device", [O_TH, "1400", "0A37"])
def test_encrypted_bytes_do_not_pass_for_plain_records(device):
    random, outcomes = Random(36), Counter()
    for _ in range(2000):
        try:
            read(sent(random.randbytes(32).hex(), "0305", device), None)
        except TelegramError as error:
            outcomes[error.code] += 1
    assert outcomes == {"needs_key": 2000}
