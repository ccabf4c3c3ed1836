from itertools import permutations

import pytest

from .files import KEY, NAMED, OTHER, UNNAMED, devices, error, read, refusals


def with_orders(header):
    return f"{header}\n45001234;00211206;<K>;Kök\n45001299;00010067;<O>;Büro 2"


@pytest.mark.parametrize(
    "header",
    [
        "Order no;Serial number;AES key;Name",
        "ORDERNUMMER;SERIENUMMER;KRYPTERINGSNYCKEL;RUM",
        "Bestellnummer;Seriennummer;AES-Schlüssel;Raum",
        "auftrag;serien-nr.;schluessel;bezeichnung",
        "Artikelnr;Mätar-ID;Nyckel;Placering",
        "Nr;Zählernummer;SCHLÜSSEL (hex);Einbauort",
        "ID;S/N;EncryptionKey;DeviceName",
        "Meter ID;serial_no;aes_128_key;room_name",
        "Gateway serial;Lansen wM-Bus serial;Key;Description",
        "Foo;ID;Key;Label",
        "Order;Secondary address;DEK;Location",
        "Order;Löpnummer / Serial;Key;Namn / Name",
        "Order;Numéro;Key;Name",
        "Commande;Serial;Clé;Name",
        "Order;Numéro;Clé;Name",
    ],
)
def test_header_settles_the_serial(header):
    assert devices(with_orders(header)) == NAMED


@pytest.mark.parametrize("has_header", [True, False])
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_any_order(order, has_header):
    rows = [("Serial", "Key", "Name")] * has_header + NAMED
    assert devices("\n".join(",".join(row[column] for column in order) for row in rows)) == NAMED


@pytest.mark.parametrize("header", ["Name;Serial;Key\n", "Pièce;Numéro;Clé\n", ""])
@pytest.mark.parametrize(
    "title",
    ["Keys for Storgatan 1", "Order;45001234", "Ref:;45001234\n;;", "Keys;Building A", "Location;North;East"],
)
def test_title(title, header):
    assert devices(f"{title}\n{header}Kök;00211206;<K>\nBüro 2;00010067;<O>") == NAMED


@pytest.mark.parametrize(
    "text",
    [
        "Serial;Key\n211206;<K>\nSerial;Key\n10067;<O>",
        "Serial;Clé\n211206;<K>\nSerial;Clé\n10067;<O>",
        "Serial;Key\n211206;<K>\nNyckel;Serienummer\n<O>;10067",
        "Title\n211206;<K>\nSerial;Key\n10067;<O>",
        "1;211206;<K>\n2;10067;<O>",
        "ID;Foo;Key\n1;211206;<K>\n3;10067;<O>",
        "45001234;211206;<K>\n45001234;10067;<O>",
        "45001234;LAS.00211206.37.0A;<K>\n45001299;LAS.00010067.1B.07;<O>",
        "211206;00211206.37.0A;<K>\n10067;;<O>",
        "21.12.26;211206;<K>\n22.12.26;10067;<O>",
        "LAN-WMBUS-O-P;211206;<K>\nLAN-WMBUS-O-TH;10067;<O>",
        "Lansen;211206;<K>\nLansen;10067;<O>",
        "Serial;Label;Key\n211206;LAS.00211206.37.0A;<K>\n10067;LAS.00010067.1B.07;<O>",
        "Serial;Key ID;Old key;Verschlüsselung;Key\n211206;1;<O>;ja;<K>\n10067;1;<K>;ja;<O>",
        "Serial;Has key;Key;Product name\n211206;yes;<K>;Pulse\n10067;yes;<O>;Outdoor",
        "211206;89460000000000000001;<K>\n10067;89460000000000000002;<O>",
    ],
)
def test_shapes(text):
    assert devices(text) == UNNAMED


@pytest.mark.parametrize(
    ("text", "cause", "detail"),
    [
        (with_orders(""), "ambiguous_serial", "A, B"),
        (with_orders("Foo;Bar;Key;Name"), "ambiguous_serial", "A, B"),
        (with_orders("Serial;Serienummer;Key;Name"), "ambiguous_serial", "A, B"),
        ("45001234;<K>" + ";" * 25 + "00211206", "ambiguous_serial", "A, AA"),
        ("00211206;101;<K>\n00211206;102;<O>", "ambiguous_serial", "A, B"),
        ("00211206;<K>;<O>", "ambiguous_key", "B, C"),
        ("Serial;Key 1;Key 2\n00211206;<K>;<O>", "ambiguous_key", "B, C"),
        ("<K>\n<O>", "no_serial_column", ""),
        ("1;<K>\n2;<O>", "no_serial_column", ""),
        ("Order;Key\n45001234;<K>", "no_serial_column", ""),
        ("Serial;Name\n00211206;Kök", "no_key_column", ""),
        ("Serial;UUID\n00211206;<K>", "no_key_column", ""),
        ("Dear customer,\nthank you.", "no_key_column", ""),
        ("Serial;Key\n", "empty", ""),
        (" \n;;\n", "empty", ""),
        ("", "empty", ""),
    ],
)
def test_refused_file(text, cause, detail):
    refusal = error(text)
    assert (refusal.cause, refusal.detail) == (cause, detail)
    assert detail in str(refusal)


def test_empty_serial_column_is_not_replaced_by_another():
    assert refusals("ID;Serial;Key\n45001234;;<K>") == [(2, "serial_missing", None, "")]


def test_rows_above_a_header_are_not_lost_for_want_of_a_whole_key():
    text = "5000001;\n10067;1,23457E+31\nSerial;Key\n211206;<K>"
    assert [row.serial for row in read(text).rows] == ["05000001", "00211206"]
    assert refusals(text) == [(2, "key_is_number", "00010067", "")]


def test_name_wins_and_the_room_fills_in_or_tells_apart():
    rows = ["Hall;Door", "Attic;", "Kök;Temp", "Bad;Temp", ";Temp", "Attic;"]
    text = "Room;Name;Serial;Key\n" + "\n".join(f"{row};{21000 + n};<K>" for n, row in enumerate(rows))
    assert [name for *_, name in devices(text)] == ["Door", "Attic", "Kök Temp", "Bad Temp", "Temp", "Attic"]


def test_without_a_header_the_most_varied_text_is_the_name():
    assert devices("Lansen;211206;<K>;Kök\nLansen;10067;<O>;Büro 2") == NAMED


def test_long_number_in_a_column_of_its_own_is_no_misplaced_key():
    text = f"Serial;Key;GUID\n211206;<K>;{OTHER}\n10067;;{OTHER[::-1]}"
    assert devices(text) == [("00211206", KEY, None), ("00010067", None, None)]
