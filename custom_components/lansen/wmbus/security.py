"""Security mode 5 of EN 13757-7: AES-128-CBC."""

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

BLOCK = 16
VERIFICATION = b"\x2f\x2f"


class Key:
    """A device's key. Its repr hides the digits. It is not thread-safe."""

    __slots__ = ("_aes", "_decryptor")

    def __init__(self, digits: str) -> None:
        self._aes = algorithms.AES(bytes.fromhex(digits))
        self._decryptor = Cipher(self._aes, modes.CBC(bytes(BLOCK))).decryptor()

    def decrypt(self, iv: bytes, blocks: bytes) -> bytes:
        if len(blocks) % BLOCK:
            raise ValueError("not whole blocks")  # the decryptor would keep the rest for the next telegram
        # Making a decryptor is slow, so one is reused: in CBC, feeding it the IV as a block sets its state.
        return self._decryptor.update(iv + blocks)[BLOCK:]

    def encrypt(self, iv: bytes, blocks: bytes) -> bytes:
        encryptor = Cipher(self._aes, modes.CBC(iv)).encryptor()
        return encryptor.update(blocks) + encryptor.finalize()


def initialization_vector(address: bytes, access_number: int) -> bytes:
    """Return the IV for a manufacturer, id, version and device type, in that order."""
    return address + bytes((access_number,)) * 8
