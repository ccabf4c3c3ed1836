"""Numbers as people write them. Whether 1,482 has decimals is told by the file's other numbers."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from .cells import Number
from .results import CellError

# Finds a number within a cell. `Marks.read` checks its groups.
NUMBER = r"(?:[.,]?[0-9]+(?:[.,][0-9]+|[ '\u2019][0-9]{3}(?![0-9]))*(?:[eE][+-]?[0-9]{1,2})?)"

_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_PLAIN = re.compile(
    r"(?=[.,]?[0-9])(?P<whole>[0-9]*)(?:(?P<mark>[.,])(?P<places>[0-9]+))?(?P<power>[eE][+-]?[0-9]{1,2})?"
)
_GROUPED = re.compile(
    r"(?P<whole>[0-9]{1,3}(?P<group>[., '\u2019])[0-9]{3}(?:(?P=group)[0-9]{3})*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<places>[0-9]+))?"
)
_OTHER_MARK = {".": ",", ",": "."}
_LARGEST = 10**12
_MAX_LENGTH = 40


def _parts(text: str) -> dict[str, str]:
    match = _PLAIN.fullmatch(text) or _GROUPED.fullmatch(text)
    return match.groupdict("") if match else {}


def exact(number: Decimal) -> Decimal:
    """Return a number without an exponent or zeros at its end."""
    return Decimal(f"{number.normalize():f}")


class Marks:
    """How a column uses points and commas. `wider` is asked where the column itself does not tell."""

    def __init__(self, cells: Iterable[str], wider: Marks | None = None) -> None:
        self._wider = wider
        self._before_places, self._between_groups, self._unsure = (Counter[str]() for _ in range(3))
        texts = (cell for cell in cells if not isinstance(cell, Number))
        for text in (number for cell in texts for number in re.findall(NUMBER, " ".join(cell.split()))):
            if match := _EITHER_WAY.fullmatch(text):
                self._unsure[match[1]] += 1
            elif parts := _parts(text):
                self._before_places.update(parts["mark"])
                self._between_groups.update(parts.get("group", ""))

    def read(self, text: str, *, is_constant: bool = False, is_round: bool = False) -> Decimal:
        """Return a number that is not negative. `is_round` says that 1.000 is likely to be a thousand."""
        if isinstance(text, Number):
            # A spreadsheet shows 15 digits. The rest is noise from binary fractions.
            number = Decimal(f"{float(text):.15g}")
        elif match := _EITHER_WAY.fullmatch(text):
            is_decimal = self._is_decimal(match[1], is_round and text.endswith("000"))
            if is_decimal is None:
                raise CellError("number_ambiguous")
            number = Decimal(text.replace(match[1], "." if is_decimal else ""))
        elif len(text) <= _MAX_LENGTH and (parts := _parts(" ".join(text.split()))):
            whole = re.sub("[^0-9]", "", parts["whole"])
            number = Decimal(f"0{whole}.{parts['places']}{parts.get('power', '')}")
            # 1.48E+03 is how a spreadsheet shows a number that it has cut.
            if int(number.as_tuple().exponent) > 0 and not is_constant:
                raise CellError("number_invalid")
        else:
            raise CellError("number_invalid")
        if not 0 <= number <= _LARGEST:
            raise CellError("number_invalid")
        return exact(number)

    def _is_decimal(self, mark: str, is_thousands: bool) -> bool | None:
        same, other = self._before_places[mark], self._before_places[_OTHER_MARK[mark]]
        if self._between_groups[mark]:
            return None if same else False
        if self._between_groups or (same and not other):
            # A constant is copied from a plate, which need not write numbers as the file does.
            if is_thousands:
                return False if other and not same else None
            return True
        if same:
            return None
        # One stray 12.5 must not make thousands of a whole column such as 482,107.
        if other and (is_thousands or (self._wider and other >= self._unsure[mark])):
            return False
        return self._wider._is_decimal(mark, is_thousands) if self._wider else None
