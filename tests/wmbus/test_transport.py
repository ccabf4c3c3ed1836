import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.lansen.wmbus.errors import (
    ForeignError,
    MalformedError,
    NeedsKeyError,
    UnsupportedError,
    WrongKeyError,
)
from custom_components.lansen.wmbus.link import with_length
from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import open_payload, read_header, write_address, write_frame

from .telegrams import KEY, document, frame, quick

LINK = bytes.fromhex("3330 67000100 1400")
RECORDS = document("g2-p")[17:]
CIPHER = document("g2-p-encrypted")[15:].hex()
CLEAR = (b"//" + RECORDS).ljust(32, b"/")


def opened(rest, key=KEY):
    return open_payload(read_header(frame(rest)), key and Key(key))


@pytest.mark.parametrize(
    ("rest", "address", "access_number", "status", "configuration", "repeated"),
    [
        ("7A 07 04 2025", LINK, 7, 4, 0x2520, False),
        ("7A 07 04 2125", LINK, 7, 4, 0x2521, True),
        ("72 15141312 3330 2807 07 04 0000", bytes.fromhex("3330 15141312 2807"), 7, 4, 0, False),
        ("78", LINK, None, None, 0, False),
        ("8C 20 09 78", LINK, 9, None, 0, False),
        ("8C 30 09 7A 07 00 0000", LINK, 7, 0, 0, True),
    ],
)
def test_headers(rest, address, access_number, status, configuration, repeated):
    header = read_header(frame(rest + "ABCD"))
    assert header.serial == "00010067"
    assert header[2:] == (address, access_number, status, configuration, repeated, b"\xab\xcd")


@pytest.mark.parametrize("rest", ["7A07040000", "72151413123330280707040000", "8C20097A07000000"])
def test_a_cut_header(rest):
    for size in range(0, len(rest), 2):
        with pytest.raises(MalformedError) as caught:
            read_header(frame(rest[:size]))
        assert caught.value.serial == "00010067"


def test_another_maker_is_named():
    with pytest.raises(ForeignError, match="KAM") as caught:
        read_header(document("other-maker"))
    assert caught.value.serial is None


def test_a_serial_is_decimal():
    with pytest.raises(MalformedError, match="decimal"):
        read_header(document("g2-p").replace(b"\x67", b"\x6a"))


@pytest.mark.parametrize("ci", ["8D", "79", "90", "A0"])
def test_other_ci_fields(ci):
    with pytest.raises(UnsupportedError, match=ci):
        read_header(frame(ci + "00" * 20))


@pytest.mark.parametrize("configuration", ["2005", "2025", "2145", "2FE5", "0305"])
def test_only_the_mode_and_the_block_count_matter(configuration):
    assert opened(f"7A 07 00 {configuration} {CIPHER}") == (CLEAR, True)


@pytest.mark.parametrize("key", [None, KEY])
@pytest.mark.parametrize("configuration", ["0000", "2025", "0305"])
def test_what_is_plain_is_never_called_encrypted(configuration, key):
    assert opened(f"7A 07 00 {configuration} {CLEAR.hex()}", key) == (CLEAR, False)


@pytest.mark.parametrize("configuration", ["2005", "0305"])
def test_what_follows_the_blocks_is_left_out(configuration):
    assert opened(f"7A 07 00 {configuration} {CIPHER} 0C7898051900 01FD71A9") == (CLEAR, True)


def test_what_follows_blocks_that_a_stick_decrypted_is_left_out():
    assert opened(f"7A 07 00 2005 {CLEAR.hex()} 0265FF7F") == (CLEAR, False)


@pytest.mark.parametrize("key", [None, KEY, "FF" * 16])
@pytest.mark.parametrize("payload", ["", CIPHER[:32], CIPHER[:-2], CLEAR.hex()[:32]])
def test_missing_blocks_are_no_matter_of_keys(payload, key):
    with pytest.raises(MalformedError):
        opened(f"7A 07 00 2005 {payload}", key)


@pytest.mark.parametrize("size", [0, 15, 28, 30])
def test_a_cut_block_without_a_count(size):
    with pytest.raises(MalformedError):
        opened(f"7A 07 00 0305 {CIPHER[: 2 * size]}")


@pytest.mark.parametrize(("key", "error"), [(None, NeedsKeyError), ("AB" * 16, WrongKeyError)])
def test_key_errors_name_the_device_and_no_key(key, error):
    with pytest.raises(error) as caught:
        opened(f"7A 07 00 2005 {CIPHER}", key)
    assert caught.value.serial == "00010067"
    assert "ABAB" not in repr(caught.value).upper()


@pytest.mark.parametrize("mode", [1, 4, 7, 13, 21])
def test_other_security_modes(mode):
    with pytest.raises(UnsupportedError, match=f"mode {mode} "):
        opened(f"7A 07 00 20{mode:02X} {CIPHER}")


def test_the_encoder_gives_the_documents_bytes():
    assert write_address("00010067", 0x14, 0) == LINK
    assert write_frame(LINK, RECORDS, 7, status=4) == document("g2-p-status-04")
    assert write_frame(LINK, RECORDS, 7, key=Key(KEY)) == document("g2-p-encrypted")
    link, meter = write_address("00010067", 0x0A, 0x37), write_address("12131415", 0x28, 0x07)
    assert write_frame(link, document("o-p")[25:], 7, meter=meter, key=Key(KEY)) == document("o-p-encrypted")


@quick
@given(st.binary(max_size=220), st.integers(0, 255), st.integers(0, 255), *[st.booleans()] * 3)
def test_encode_and_decode_agree(records, access_number, status, long, encrypted, repeated):
    meter, key = write_address("12131415", 0x28, 7) if long else None, Key(KEY) if encrypted else None
    data = write_frame(LINK, records, access_number, meter=meter, status=status, key=key, repeated=repeated)
    header = read_header(data)
    assert data == with_length(data[1:])
    assert (header.access_number, header.status, header.repeated) == (access_number, status, repeated)
    payload, proven = open_payload(header, key)
    assert (payload, proven) == ((b"//" + records).ljust(len(payload), b"/"), encrypted)
