"""Why a telegram gave no readings."""

from typing import ClassVar


class TelegramError(Exception):
    """A telegram that cannot be used. The message never holds a key."""

    code: ClassVar[str]

    def __init__(self, message: str, serial: str | None = None) -> None:
        super().__init__(message)
        self.serial = serial


class MalformedError(TelegramError):
    """It is cut, damaged or no telegram at all."""

    code = "malformed"


class ForeignError(TelegramError):
    """It is another maker's."""

    code = "foreign"


class UnsupportedError(TelegramError):
    """It uses a part of the standard that is not implemented."""

    code = "unsupported"


class NeedsKeyError(TelegramError):
    """It is encrypted, and no key was given."""

    code = "needs_key"


class WrongKeyError(TelegramError):
    """It does not decrypt with the key."""

    code = "wrong_key"
