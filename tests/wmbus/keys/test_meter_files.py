import pytest

from .files import KEY, NAMED, OTHER, devices, read, refusals

FIRST = "name=Kök\nid=00211206\nkey=<K>\ndriver=lansenpu\n"
SECOND = 'driver = auto\n# moved\nkey = "<O>"\nid=00010067.M=LAS.V=07.T=1b\nname=Büro 2 # checked\n'


def test_one_file():
    assert devices(FIRST) == NAMED[:1]


@pytest.mark.parametrize("between", ["", "\n", "# next\n", "\n==> office <==\n"])
def test_joined_files(between):
    assert devices(FIRST + between + SECOND) == NAMED


def test_list_of_the_add_on():
    first = "  - name: Kök\n    id: '00211206'\n    key: <K>\n"
    text = f"meters:\n{first}  - |-\n    id=10067\n    name=Büro 2\n    key=<O>"
    assert devices(text) == NAMED


def test_line_is_that_of_the_id():
    assert [row.line for row in read(FIRST + SECOND).rows] == [2, 8]


@pytest.mark.parametrize("key", ["key=NOKEY\n", "key=\n", ""])
def test_meter_without_a_key_does_not_take_the_next_one(key):
    assert devices(f"id=211206\n{key}\nkey=<O>\nid=10067") == [
        ("00211206", None, None),
        ("00010067", OTHER, None),
    ]


@pytest.mark.parametrize("gap", ["\n", "# from the supplier\n"])
def test_gap_inside_a_meter(gap):
    text = f"name=Room #2\nid=211206\n{gap}key=<K>\nname=Hall\nid=10067\nkey=<O>"
    assert devices(text) == [("00211206", KEY, "Room #2"), ("00010067", OTHER, "Hall")]


@pytest.mark.parametrize(
    ("meter", "refusal"),
    [
        ("name=x\nid=*\nkey=<O>", (6, "serial_invalid", None, "")),
        ("name=x\nkey=<O>", (5, "serial_missing", None, "")),
        ("id=10067\nkey=0F1E2D3C4B5A6978", (5, "key_length", "00010067", "16")),
        ("id=10067\naeskey=<O>", (5, "key_misplaced", "00010067", "")),
        ("id=10067\nkey <O>", (5, "key_misplaced", "00010067", "")),
    ],
)
def test_refused_meter(meter, refusal):
    assert refusals(FIRST + meter) == [refusal]


def test_table_with_an_id_in_its_title():
    assert devices("ID: 7\nSerial;Key;Name\n211206;<K>;Kök\n10067;<O>;Büro 2") == NAMED
