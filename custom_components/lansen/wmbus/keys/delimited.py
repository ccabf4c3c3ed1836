"""Split lines into cells: CSV, TSV and lists with spaces between."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, groupby

from ..identity import KEY_DIGITS
from .cells import clean, digits_of, is_long_serial, resembles_key, serial_of
from .grid import MAX_COLUMNS, Row, collect
from .headers import is_header, role_of, site_roles
from .text import Lines

type Records = Iterator[tuple[int, list[str]]]

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(r'"?sep=(.)"?[\s;,]*', re.IGNORECASE)
# An unquoted 1,23457E+31 would fall into two cells.
_DECIMAL_COMMA = re.compile(r"(?<![^,])([0-9]),(?=[0-9]+E\+[0-9])")
_SAMPLE_LINES = 100
_HEADER_LINES = 20
_MAX_LINES_IN_CELL = 30
_MAX_WORDS = 64
_HEADER_WORDS = re.compile(
    r"(?:(?:aes|encryption)\S* )?\S+(?: (?:number|nummer|n[or]\.?|id)(?!\S))?", re.IGNORECASE
)


def split_lines(lines: Lines) -> list[Row]:
    """Return the rows of a text, split in the way that finds the most devices."""
    delimiters = _DELIMITERS
    if lines and (declared := _DECLARATION.fullmatch(lines[0][1])):
        lines = lines[1:]
        delimiters = declared[1].strip('"\r\n') + delimiters
    sample = lines[:_SAMPLE_LINES]
    for delimiter in delimiters:
        # A site file need not have keys, so its header decides.
        if any(site_roles(cells[:MAX_COLUMNS]) for _, cells in _delimited(sample[:_HEADER_LINES], delimiter)):
            return collect(_delimited(lines, delimiter), by_commas=delimiter == ",")
    scores = {delimiter: _score(_delimited(sample, delimiter)) for delimiter in delimiters}
    best = max(scores, key=scores.__getitem__)
    # Names have spaces too, so spaces are the last resort.
    if not any(scores[best][:2]) and any(_score(_spaced(sample))[:2]):
        return collect(_spaced(lines))
    return collect(_delimited(lines, best), by_commas=best == ",")


def _score(records: Records) -> tuple[int, int, int, int]:
    """Count the rows with a key and a serial, with a key, with a serial or a header, and with two cells."""
    devices = keys = others = split = 0
    for _, record in records:
        if len(cells := tuple(filter(None, record[:MAX_COLUMNS]))) > 1:
            has_key, has_serial = any(map(resembles_key, cells)), any(map(serial_of, cells))
            devices += has_key and has_serial
            keys += has_key
            others += has_serial or is_header(cells)
            split += 1
    return devices, keys, others, split


def _delimited(lines: Lines, delimiter: str) -> Records:
    index = 0
    while index < len(lines):
        number, line = lines[index]
        if delimiter == ",":
            line = _DECIMAL_COMMA.sub(r"\1.", line)
        quoted = (
            _quoted(line, lines[index + 1 : index + _MAX_LINES_IN_CELL], delimiter) if '"' in line else None
        )
        cells, used = quoted or (line.replace('="', "").replace('"', "").split(delimiter), 1)
        yield number, [cell and clean(cell) for cell in cells]
        index += used


def _quoted(first: str, following: Lines, delimiter: str) -> tuple[list[str], int] | None:
    """Return the first record and its number of lines, or None if a stray quote would swallow rows."""
    # The reader asks for the line after the last only if a quote is still open.
    feed = chain([first + "\n"], (line + "\n" for _, line in following), ["\n"])
    reader = csv.reader(feed, delimiter=delimiter, skipinitialspace=delimiter != " ")
    try:
        cells = next(reader)
    except csv.Error:
        return None
    if reader.line_num > len(following) + 1:
        return None
    swallowed = (line.split(delimiter) for cell in cells if "\n" in cell for line in cell.split("\n"))
    if any(len(parts) > 1 and any(map(_is_data, map(clean, parts))) for parts in swallowed):
        return None
    return cells, reader.line_num


def _is_data(cell: str) -> bool:
    return resembles_key(cell) or is_long_serial(cell)


def _spaced(lines: Lines) -> Records:
    for number, line in lines:
        words = [clean(word) for word in line.split(maxsplit=_MAX_WORDS)]
        header = _HEADER_WORDS.findall(" ".join(words))
        yield number, header if all(map(role_of, header)) else _join_names(_join_keys(words))


def _join_keys(words: list[str]) -> list[str]:
    """Join a key that is written with spaces. Its parts are adjacent words with equally many digits."""
    cells = []
    for size, run in groupby(words, lambda word: len(digits_of(word))):
        groups = list(run)
        if size == 8 and len(groups) == 5 and serial_of(groups[0]) and not serial_of(groups[-1]):
            cells.append(groups.pop(0))
        is_split = size <= KEY_DIGITS // 2 and size * len(groups) > KEY_DIGITS // 2
        cells += [" ".join(groups)] if is_split else groups
    return cells


def _join_names(words: list[str]) -> list[str]:
    cells = []
    for is_data, run in groupby(words, _is_data):
        group = list(run)
        cells += group if is_data else [" ".join(group)]
    return cells
