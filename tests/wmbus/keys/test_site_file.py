"""The meter columns of a site file."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest

from custom_components.lansen.wmbus.keys import MeterRow
from simulator.support import ROOT

from .files import KEY, OTHER, devices, error, read, refusals, workbook


def values(field, header, *rows):
    """Each row's value of a field, or the cause and cell of its refusal."""
    result = read(f"Serial;{header}\n" + "\n".join(f"{21000 + n};{row}" for n, row in enumerate(rows)))
    found = {meter.line: field(meter) for row in result.rows for meter in row.meters}
    found |= {row.line: (row.cause, row.detail) for row in result.refused}
    return [found[line] for line in sorted(found)]


def constant(meter):
    return f"{meter.constant} {meter.unit}"


def dial(meter):
    return str(meter.dial)


def time(meter):
    return meter.read_at.isoformat(" ")


@pytest.mark.parametrize(
    "header",
    [
        "Serial;Key;Name;Input;Kind;Constant;Unit;Dial;Read at;Count;Meter number;Flat;Floor;"
        "Highest rate;Leak hours;Burst limit;Standstill days",
        "Serienummer;Nyckel;Namn;Ingång;Typ;Konstant;Enhet;Mätarställning;Avläst;Pulser;Mätarnummer;Lägenhet;"
        "Våning;Högsta flöde;Läckagetimmar;Rörbrottsgräns;Stilleståndsdagar",
        "Seriennummer;Schlüssel;Bezeichnung;Eingang;Medium;Impulswertigkeit;Einheit;Zählerstand;Ablesedatum;"
        "Impulse;Zählernummer;Wohnung;Etage;Höchstdurchfluss;Leckstunden;Rohrbruchgrenze;Stillstandstage",
    ],
)
def test_every_column(header):
    row = "99003;<K>;Hot;B;Varmvatten;10;l/imp;1 482.107;2026-04-03;5000;007 12;12;3;2.5;12 h;900;off"
    result = read(f"{header}\n{row}")
    assert (result.refused, result.unread_columns) == ((), ())
    assert result.rows[0].meters == (
        MeterRow(
            *(2, "pulses_2", "water", 10, "l_per_pulse", Decimal("1482.107"), datetime(2026, 4, 3), 5000),
            *("007 12", 2.5, 12, 900, 0, "Hot", "12", "3"),
        ),
    )


@pytest.mark.parametrize("header", ["Meter number", "Zählernummer", "Unit"])
def test_meter_columns_need_a_serial_column_beside_them(header):
    result = read(f"{header};Key;Dial\n211206;<K>;12")
    assert [(row.serial, row.meters) for row in result.rows] == [("00211206", ())]
    assert result.unread_columns == ("Dial",)


def test_meter_columns_need_a_constant_or_a_dial_beside_them():
    (row,) = read("Serial;Key;Input;Kind;Floor\n211206;<K>;7;Steam;2").rows
    assert (row.meters, row.floor) == ((), None)


def test_a_meter_id_is_the_serial_unless_there_is_one():
    assert read("Meter ID;Dial\n211206;5").rows[0].serial == "00211206"
    assert values(lambda meter: meter.meter_number, "Meter ID;Dial", "4711;5") == ["4711"]


def test_a_column_of_products_is_no_kind():
    assert values(lambda meter: meter.kind, "Type;Dial", "G2-P;5") == [None]


def test_two_dials_are_not_chosen_between():
    refusal = error("Serial;Dial;Reading\n211206;5;6")
    assert (refusal.cause, refusal.detail) == ("ambiguous_column", "B, C")


def test_inputs_and_kinds():
    inputs = ["1", "A", "pulses_1", "Input 2", "b", "2.0", "pulses", "Volym", "energy_tariff_2", "3"]
    assert values(lambda meter: meter.input, "Dial;Input", *(f"1;{each}" for each in inputs)) == [
        *["pulses_1"] * 3,
        *["pulses_2"] * 3,
        *("pulses", "volume", "energy_tariff_2", ("input_invalid", "C11")),
    ]
    kinds = [
        "Cold water",
        "Varmvatten",
        "Warmwasser",
        "Strom",
        "El",
        "Erdgas",
        "Fjärrvärme",
        "Wärme",
        "Steam",
    ]
    assert values(lambda meter: meter.kind, "Dial;Kind", *(f"1;{each}" for each in kinds)) == [
        *["water"] * 3,
        *("electricity", "electricity", "gas", "heat", "heat", ("kind_invalid", "C10")),
    ]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("10 l/imp;", "10 l_per_pulse"),
        ("1000 imp/kWh;", "1000 pulses_per_kwh"),
        ("10 000 Imp./kWh;", "10000 pulses_per_kwh"),
        ("1 Imp = 0,01 m³;", "0.01 m3_per_pulse"),
        ("1 imp ≙ 0.1m3;", "0.1 m3_per_pulse"),
        ("1 puls/10 liter;", "10 l_per_pulse"),
        ("100 imp = 1 m³;", "100 pulses_per_m3"),
        ("4 pulses per 10 litres;", "2.5 l_per_pulse"),
        ("10 imp/Wh;", "10000 pulses_per_kwh"),
        ("K=2,5 dm³;", "2.5 l_per_pulse"),
        ("10;l/imp", "10 l_per_pulse"),
        ("10;L", "10 l_per_pulse"),
        ("1E+03;pulses_per_kwh", "1000 pulses_per_kwh"),
        ("0,01;m³", "0.01 m3_per_pulse"),
        ("10 l/imp;m³", "10 l_per_pulse"),
        ("10;", ("unit_missing", "B2")),
        ("1000;kWh", ("unit_missing", "B2")),
        ("1.000 imp/kWh;", ("number_ambiguous", "B2")),
        ("10 l/imp;imp/kWh", ("unit_mismatch", "B2")),
        ("10;gallons", ("unit_invalid", "C2")),
        ("0 l/imp;", ("constant_invalid", "B2")),
        ("-10 l/imp;", ("constant_invalid", "B2")),
        ("10 l/kWh;", ("constant_invalid", "B2")),
    ],
)
def test_constants(cells, expected):
    assert values(constant, "Constant;Unit", cells) == [expected]


def test_units_in_headers_and_after_dials():
    assert values(constant, "Imp/kWh", "800") == ["800 pulses_per_kwh"]
    assert values(constant, "Constant (l/imp)", "10") == ["10 l_per_pulse"]
    assert values(dial, "Dial (l)", "482107", "12,5 m³") == ["482.107", "12.5"]
    rows = ["10;l;12,5", "0,01;MWh;12,5", "0,01 MWh/imp;;12,5", "0,01 GJ/imp;;0,9 GJ", "10 l/imp;;5 kWh"]
    assert values(dial, "Constant;Unit;Dial", *rows) == [
        *("12.5", "12500", ("dial_unit_missing", "D4"), "250", ("unit_mismatch", "D6"))
    ]
    assert values(constant, "Kind;Constant", "Water;1000 imp/kWh") == [("unit_mismatch", "C2")]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,482"], [("number_ambiguous", "B2")]),
        (["482,107", "12,5"], ["482.107", "12.5"]),
        (["482,107", "1 482.107"], ["482.107", "1482.107"]),
        (["1,482", "12,345.5"], ["1482", "12345.5"]),
        (["1.482", "12,5"], ["1482", "12.5"]),
        (["1,482", "2,107", "12.5"], [("number_ambiguous", "B2"), ("number_ambiguous", "B3"), "12.5"]),
        (["1,482", "12,5", "12.5"], [("number_ambiguous", "B2"), "12.5", "12.5"]),
        (["0,482", "00482,107", "1\u202f482", "1'482.5"], ["0.482", "482.107", "1482", "1482.5"]),
        (["1.482107E+03", "1.48E+03"], ["1482.107", ("number_invalid", "B3")]),
        *(
            ([text], [("number_invalid", "B2")])
            for text in ("-5", "NaN", "1,2,3", "12 34", "9" * 14, "#REF!")
        ),
    ],
)
def test_numbers(cells, expected):
    assert values(dial, "Dial", *cells) == expected


def test_what_a_constant_and_a_dial_tell_of_each_other():
    assert values(dial, "Constant;Dial", "0,01 m³/imp;482,107") == ["482.107"]
    assert values(dial, "Constant;Dial", "0.01 m³/imp;482,107") == [("number_ambiguous", "C2")]
    assert values(constant, "Constant;Dial", "1.000 imp/kWh;12,5") == ["1000 pulses_per_kwh"]
    assert values(constant, "Constant;Dial", "1.000 imp/kWh;12.5") == [("number_ambiguous", "B2")]


def test_a_decimal_comma_between_commas():
    assert refusals("Serial,Dial,Count\n211206,482,107,") == [(2, "number_split", "00211206", "B2")]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        *(
            ([text], "2026-04-03 00:00:00")
            for text in (
                *("2026-04-03", "2026/4/3", "20260403", "3.4.2026", "03.04.26", "3 April 2026", "03-Apr-26"),
                *("Friday, April 3rd, 2026", "den 3 april 2026", "Fr., 3. Apr. 2026"),
            )
        ),
        *(
            ([text], "2026-04-03 14:30:00")
            for text in (
                "2026-04-03T14:30",
                "2026-04-03 kl. 14.30",
                "3.4.2026, 14:30 Uhr",
                "Apr 3, 2026 2:30 PM",
            )
        ),
        (["2026-04-03T14:30:05.5+02:00"], "2026-04-03 14:30:05.500000+02:00"),
        (["2026-04-03 12:30:00Z"], datetime(2026, 4, 3, 12, 30, tzinfo=UTC).isoformat(" ")),
        (["03/04/26", "23/04/26"], "2026-04-03 00:00:00"),
        (["03/04/26", "04/23/26"], "2026-03-04 00:00:00"),
        (["03/04/26"], ("date_ambiguous", "C2")),
        (["03/04/26", "23.04.2026"], ("date_ambiguous", "C2")),
        (["03/04/26", "23/04/26", "04/23/26"], ("date_ambiguous", "C2")),
        (["25-04-26"], ("date_ambiguous", "C2")),
        *(([text], ("date_invalid", "C2")) for text in ("2026-02-30", "2026-04-03 25:00", "46115", "soon")),
    ],
)
def test_dates(cells, expected):
    assert values(time, "Dial;Read at", *(f"1;{cell}" for cell in cells))[0] == expected


def test_a_workbook_has_numbers_and_dates_of_its_own():
    rows = [
        ["Serial", "Dial", "Constant", "Unit", "Read at"],
        [211206, 1.482, 0.1 + 0.2, "l", datetime(2026, 4, 3, 9)],
    ]
    (meter,) = read(workbook(rows)).rows[0].meters
    assert (dial(meter), constant(meter), time(meter)) == ("1.482", "0.3 l_per_pulse", "2026-04-03 09:00:00")


def test_a_meter_number_is_text_and_never_a_key():
    cells = ["0012345678901234", "1 EMH00 1234 5678", "1,23457E+11", KEY]
    assert values(
        lambda meter: meter.meter_number, "Key;Dial;Meter number", *(f"<O>;1;{it}" for it in cells)
    ) == [
        *cells[:2],
        *(("meter_number_invalid", cell) for cell in ("D4", "D5")),
    ]


def test_names_and_rooms_belong_to_the_meters():
    result = read(
        "Serial;Key;Name;Flat;Input;Kind;Dial\n"
        "1001;<K>;;Flat 1;1;Cold water;1\n1001;;;Flat 1;2;Water;2\n"
        "1002;<O>;Hot;Flat 2;1;Water;3\n1002;<O>;Hot;Flat 3;2;Water;4\n"
        "1003;;Main;Cellar;;Water;5\n1004;;Air;Flat 1;;Temperature;"
    )
    assert [
        (row.key, row.name, row.room, [(it.name, it.room) for it in row.meters]) for row in result.rows
    ] == [
        (KEY, "Flat 1", "Flat 1", [("Flat 1 Cold water", "Flat 1"), (None, "Flat 1")]),
        (OTHER, None, None, [("Flat 2 Hot", "Flat 2"), ("Flat 3 Hot", "Flat 3")]),
        (None, "Main", "Cellar", [("Main", "Cellar")]),
        (None, "Air", "Flat 1", []),
    ]


def test_rows_that_contradict_each_other():
    rows = ["1001;<K>;1;5", "1001;<K>;A;6", "1002;<K>;;5", "1002;<K>;2;6", "1003;<K>;1;5", "1003;NOKEY;2;6"]
    result = read("\n".join(("Serial;Key;Input;Dial", *rows, "1004;<K>;1;5", "1004;<K>;1;5")))
    assert [(row.line, row.cause, row.detail) for row in result.refused] == [
        *((2, "conflicting_meters", "3"), (3, "conflicting_meters", "2"), (4, "input_missing", "")),
        *((6, "conflicting_keys", "7"), (7, "conflicting_keys", "6")),
    ]
    assert {row.serial[4:]: len(row.meters) for row in result.rows} == {"1001": 0, "1002": 1, "1004": 1}


def test_a_refused_meter_leaves_its_device_and_key():
    (row,) = read("Serial;Key;Dial\n211206;<K>;much").rows
    assert (row.key, row.meters) == (KEY, ())


def test_the_sample():
    result = read((ROOT / "docs/site.csv").read_bytes())
    assert (len(result.rows), result.refused, result.unread_columns) == (49, (), ())
    assert sum(len(row.meters) for row in result.rows) == 49


@pytest.mark.parametrize("header", ["Description", "Beschreibung"])
def test_fault_60_a_description_is_the_name(header):
    names = ["Fridge", "Freezer", "Window"]
    rows = "".join(f"\n{21000 + n};<K>;{name};Kitchen" for n, name in enumerate(names))
    assert [name for *_, name in devices(f"Serial;Key;{header};Room{rows}")] == names


def test_a_products_code_does_not_replace_the_room_as_a_name():
    assert devices("Serial;Key;Description;Room\n211206;<K>;LAN-WMBUS-O-TH;Hall")[0][2] == "Hall"


def test_fault_61_the_flat_is_part_of_name_and_room():
    rows = "".join(f"\n{21000 + n};<K>;110{n};Kök;Temp" for n in (1, 2, 3))
    assert [(row.name, row.room) for row in read(f"Serienummer;Nyckel;Lägenhet;Rum;Namn{rows}").rows] == [
        (f"110{n} Kök Temp", f"110{n} Kök") for n in (1, 2, 3)
    ]
