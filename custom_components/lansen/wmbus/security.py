"""Security mode 5 of EN 13757-7: AES-128-CBC."""

from Crypto.Cipher import AES

BLOCK = 16
VERIFICATION = b"\x2f\x2f"


class Key:
    """A device's key. Its repr hides the digits. It is not thread-safe."""

    __slots__ = ("_cipher", "_secret")

    def __init__(self, digits: str) -> None:
        self._secret = bytes.fromhex(digits)
        self._cipher = AES.new(self._secret, AES.MODE_CBC, bytes(BLOCK))

    def decrypt(self, iv: bytes, blocks: bytes) -> bytes:
        if len(blocks) % BLOCK:
            raise ValueError("not whole blocks")
        # Making a cipher is slow, so one is reused: in CBC, feeding it the IV as a block sets its state.
        return self._cipher.decrypt(iv + blocks)[BLOCK:]

    def encrypt(self, iv: bytes, blocks: bytes) -> bytes:
        return AES.new(self._secret, AES.MODE_CBC, iv).encrypt(blocks)


def initialization_vector(address: bytes, access_number: int) -> bytes:
    """Return the IV for a manufacturer, id, version and device type, in that order."""
    return address + bytes((access_number,)) * 8
