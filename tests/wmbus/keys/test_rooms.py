"""The room of each device."""

import pytest

from .files import KEY, read, workbook


def rooms(file):
    return [(row.name, row.room) for row in read(file).rows]


@pytest.mark.parametrize("header", ["Room", "Area", "Location", "Rum", "Placering", "Raum", "Einbauort"])
def test_a_room_column(header):
    file = f"Serial;{header};Key;Name\n1;  Kök ;<K>;Water\n2;;<O>;Heat\n3;Hall;NOKEY;\n"
    assert rooms(file) == [("Water", "Kök"), ("Heat", None), ("Hall", "Hall")]


def test_a_room_wins_over_a_wider_place():
    file = "Serial,Key,Name,Location,Room\n1,<K>,A,Flat 3,Hall\n2,<O>,B,Flat 4,\n"
    assert rooms(file) == [("A", "Hall"), ("B", "Flat 4")]


def test_devices_of_one_name_keep_their_rooms():
    file = "Serial,Key,Name,Room\n1,<K>,Air,Hall\n2,<O>,Air,Attic\n"
    assert rooms(file) == [("Hall Air", "Hall"), ("Attic Air", "Attic")]


def test_a_repeated_row_adds_the_room():
    assert rooms("Serial,Key,Name,Room\n1,<K>,A,\n1,<K>,B,Hall\n1,<K>,C,Attic\n") == [("A", "Hall")]


def test_a_room_number_in_a_workbook():
    assert rooms(workbook([["Serial", "Key", "Name", "Room"], [211206, KEY, "A", 101]])) == [("A", "101")]


@pytest.mark.parametrize(
    "file",
    [
        "Serial,Key,Name\n00211206,<K>,Hall\n",
        "00211206,<K>,Hall\n",
        "id=00211206\nkey=<K>\nname=Hall\n",
        "Serial,Key,Name,Room\n00211206,<K>,Hall,<K>\n",
    ],
)
def test_neither_a_name_nor_a_key_is_a_room(file):
    assert rooms(file) == [("Hall", None)]
