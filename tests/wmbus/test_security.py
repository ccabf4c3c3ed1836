import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from hypothesis import given
from hypothesis import strategies as st

from custom_components.lansen.wmbus.security import Key, initialization_vector

from .telegrams import KEY, quick

block = st.binary(min_size=16, max_size=16)


def test_the_example_of_nist_sp_800_38a():
    key, iv = Key("2B7E151628AED2A6ABF7158809CF4F3C"), bytes(range(16))
    clear = bytes.fromhex("6BC1BEE22E409F96E93D7E117393172A AE2D8A571E03AC9C9EB76FAC45AF8E51")
    cipher = bytes.fromhex("7649ABAC8119B246CEE98E9B12E9197D 5086CB9B507219EE95DB113A917678B2")
    assert key.encrypt(iv, clear) == cipher
    assert key.decrypt(iv, cipher) == clear


@quick
@given(block, st.lists(st.tuples(block, st.lists(block, max_size=4).map(b"".join)), min_size=2, max_size=5))
def test_the_kept_cipher_equals_a_fresh_one_of_another_library(secret, messages):
    key = Key(secret.hex())
    for iv, blocks in messages:
        fresh = Cipher(algorithms.AES(secret), modes.CBC(iv)).decryptor()
        assert key.decrypt(iv, blocks) == fresh.update(blocks) + fresh.finalize()
        assert key.decrypt(iv, key.encrypt(iv, blocks)) == blocks


def test_part_of_a_block_is_refused_and_does_not_spoil_the_next_telegram():
    key, iv = Key(KEY), bytes(range(16))
    with pytest.raises(ValueError, match="whole blocks"):
        key.decrypt(iv, bytes(17))
    assert key.decrypt(iv, key.encrypt(iv, bytes(16))) == bytes(16)


def test_the_iv_is_the_address_and_eight_access_numbers():
    assert (
        initialization_vector(bytes.fromhex("3330061221002800"), 0xE6).hex() == "3330061221002800" + "e6" * 8
    )


def test_a_key_does_not_print():
    shown = f"{Key(KEY)} {Key(KEY)!r}".upper()
    assert KEY not in shown
    assert repr(bytes.fromhex(KEY)).upper() not in shown
