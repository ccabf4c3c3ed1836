"""What a header in English, Swedish or German says about its column."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto


class Role(Enum):
    """A column's meaning. Where several columns could give a value, the earliest role wins."""

    KEY = auto()
    SERIAL = auto()
    QUALIFIED_SERIAL = auto()
    DEVICE_ID = auto()
    LABEL = auto()
    ID = auto()
    NAME = auto()
    ROOM = auto()
    PLACE = auto()
    DESCRIPTION = auto()
    OTHER = auto()
    # Only a site file has these.
    INPUT = auto()
    KIND = auto()
    CONSTANT = auto()
    UNIT = auto()
    DIAL = auto()
    READ_AT = auto()
    COUNT = auto()
    METER_NUMBER = auto()
    HIGHEST_RATE = auto()
    LEAK_HOURS = auto()
    BURST_LIMIT = auto()
    STANDSTILL_DAYS = auto()
    FLOOR = auto()
    DEVICE_NAME = auto()
    DEVICE_ROOM = auto()
    # What these mean depends on the file's other columns.
    METER_ID = auto()
    TYPE = auto()
    DATE = auto()


SERIAL_ROLES = (Role.SERIAL, Role.QUALIFIED_SERIAL, Role.DEVICE_ID, Role.LABEL, Role.ID)
LIMITS = (Role.HIGHEST_RATE, Role.LEAK_HOURS, Role.BURST_LIMIT, Role.STANDSTILL_DAYS)
METER_ROLES = (
    *(Role.INPUT, Role.KIND, Role.CONSTANT, Role.UNIT, Role.DIAL, Role.READ_AT, Role.COUNT),
    *(Role.METER_NUMBER, *LIMITS),
)

_NUMBER = "(?:id|no|nr|num|number|nummer|add?ress?e?)"
_DEVICE = "(?:devices?|meter|sensor|unit|enhets?|matare?|givare?|gerate?|geraete?|zahler|zaehler|lansen)"
_RADIO = "(?:w?mbus|radio|funk|link|secondary|sekundar|sekundaer|ident|identification|identifikations?)"
_SERIAL = (
    f"(?:(?:serials?|ser|serien?|fabrikations?|fabrication|fabrik|tillverknings){_NUMBER}s?|serials?|snr?)"
)
_KEY = "(?:key|nyckel|nycklar|schl(?:u|ue|.)?ssel)"
_NAME = "(?:name|namn|bezeichnung|benamning|beteckning)"
_ROOM = "(?:room|rums?|raum|zimmer)"
_FLAT = "(?:apartment|flat|lagenhets?|lgh|wohnungs?)"
_PLACE = (
    f"(?:location|place|placement|area|plats|placering|utrymme|ort|standort|einbauort|montageort|{_FLAT})"
)
_OTHER = (
    "order|bestall|bestell|auftrag|invoice|faktura|rechnung|deliver|leverans|liefer|customer|kund|article"
    "|artikel|item|product|produkt|model|batch|charge|date|datum|quantity|antal|anzahl|menge|version"
    "|project|projekt|gateway|imei|iccid|uuid|guid|floor|vaning|etage|zip|postal|postn|phone|telefon"
)
# The first pattern that matches the whole header decides.
_PATTERNS = tuple(
    (re.compile(pattern), role)
    for pattern, role in (
        (f"(?:old|previous|gammal|gamla|alter).*{_KEY}.*", Role.OTHER),
        (f".*{_KEY}(?:id|index|version|type?|length|ung)", Role.OTHER),
        (f".*{_KEY}.*|aes(?:hex)?|dek", Role.KEY),
        (f"{_DEVICE}?{_SERIAL}", Role.SERIAL),
        ("(?!.*(?:order|gateway|batch)).*(?:serial|serien+(?:r|ummer)).*", Role.QUALIFIED_SERIAL),
        (f"(?:{_DEVICE}|{_RADIO}){{1,2}}{_NUMBER}", Role.DEVICE_ID),
        (f"{_DEVICE}?(?:label|etikett)", Role.LABEL),
        (f"id(?:no|nr|number|nummer)?|add?ress?e?|{_RADIO}|{_DEVICE}", Role.ID),
        (f"(?:{_DEVICE}|friendly|display|visnings|anzeige)?{_NAME}", Role.NAME),
        (f"{_ROOM}(?:{_NAME}|{_NUMBER})?", Role.ROOM),
        (f"(?:installations?)?{_PLACE}(?:{_NAME}|{_NUMBER})?", Role.PLACE),
        ("description|beskrivning|beschreibung", Role.DESCRIPTION),
        (
            f".*(?:{_OTHER}).*|(?:po|pos|position|part|art|row|rad|line|lfd){_NUMBER}?|qty|plz|type?",
            Role.OTHER,
        ),
    )
)
_METER = "(?:meter|matare?|zahler|zaehler)"
_PULSE = "(?:(?:im)?pulse?[rs]?|imp)"
_QUANTITY = "(?:l|lit(?:er|re)s?|m|[km]?wh|gj)"
_PER = "(?:per|pro|je)?"
_SITE_PATTERNS = tuple(
    (re.compile(pattern), role)
    for pattern, role in (
        (f"{_PULSE}?(?:input|channel|port|ingang|eingang|kanal){_NUMBER}?", Role.INPUT),
        (f"{_METER}?(?:kind|medium|media|art|slag)|{_METER}type?|utility|sparte|energislag", Role.KIND),
        (
            f"(?:{_METER}|{_PULSE})?(?:[ck]onstante?|wertigkeit)(?:{_PULSE}|{_QUANTITY}|{_PER}){{0,3}}"
            f"|{_PULSE}(?:value|weight|rate|fa[ck]tor|varde|tal|wert)"
            f"|{_QUANTITY}{_PER}{_PULSE}|{_PULSE}{_PER}{_QUANTITY}",
            Role.CONSTANT,
        ),
        ("units?|enhet|einheit|mattenhet|masseinheit", Role.UNIT),
        (
            f"(?:start|initial|anfangs)?{_METER}?(?:dial(?:reading)?|reading|stallning|stand|avlasning)"
            f"(?:in|i)?{_QUANTITY}?|startvarde|anfangswert|ablesewert",
            Role.DIAL,
        ),
        (
            "read(?:at|on)|reading(?:date|time)|date(?:read|ofreading)|avlast(?:den|datum)?"
            "|avlasnings(?:datum|dag|tid(?:punkt)?)|abgelesen(?:am)?|ablese(?:datum|tag|zeit(?:punkt)?)",
            Role.READ_AT,
        ),
        (
            f"{_PULSE}?count|pulses|(?:antal)?pulser|pulsantal|raknarvarde|impulse|impuls(?:an)?zahl|zahlwert",
            Role.COUNT,
        ),
        (f"{_METER}(?:no|nr|num|number|nummer)", Role.METER_NUMBER),
        (f"{_METER}(?:id|{_SERIAL})", Role.METER_ID),
        (
            "(?:highest|max(?:imum)?)(?:rate|flow)|(?:hogsta|max)(?:flode|takt)|hoe?chst(?:er?)?(?:rate|durchfluss)",
            Role.HIGHEST_RATE,
        ),
        ("leakhours|lack(?:age)?timmar|leck(?:age)?stunden", Role.LEAK_HOURS),
        ("burstlimit|rorbrotts?grans|rohrbruch(?:grenze|grenzwert)", Role.BURST_LIMIT),
        ("standstilldays|stillestands?dagar|stillstands?tage", Role.STANDSTILL_DAYS),
        ("floor|storey|vaning(?:splan)?|plan|etage|stock(?:werk)?|geschoss", Role.FLOOR),
        ("devicename|enhetsnamn|gerae?tename", Role.DEVICE_NAME),
        ("device(?:room|area)|enhetsrum|gerae?teraum", Role.DEVICE_ROOM),
        ("type?", Role.TYPE),
        ("date|datum", Role.DATE),
    )
)
_FLAT_HEADER = re.compile(f"{_FLAT}(?:{_NAME}|{_NUMBER})?")
_TOTAL = re.compile("totalt?|sum|summa|summe|gesamt|count|antal|anzahl")
_LONGEST = 60


def _letters(text: str) -> str:
    return re.sub("[^a-z]", "", unicodedata.normalize("NFKD", text).casefold())


def _spellings(cell: str) -> tuple[str, ...]:
    """Return a header's letters. It may be in two languages, with a slash between."""
    if len(cell) > _LONGEST or re.search("[0-9]{4}", cell):
        return ()
    first, *others = re.sub(r"[(\[].*[)\]]", "", cell).split(" / ")
    return _letters(first), _letters("".join(others))


def _role(cell: str, patterns: Sequence[tuple[re.Pattern[str], Role]]) -> Role | None:
    return next(
        (role for each in _spellings(cell) for pattern, role in patterns if pattern.fullmatch(each)), None
    )


def role_of(cell: str) -> Role | None:
    """Return what a header means, whatever its case, accents, punctuation and remarks in brackets."""
    return _role(cell, _PATTERNS)


def site_roles(cells: Sequence[str]) -> list[Role | None]:
    """Return what each header of a site file means, or nothing if the cells are no such header."""
    roles = [_role(cell, _SITE_PATTERNS) for cell in cells]
    if Role.CONSTANT not in roles and Role.DIAL not in roles:
        return []
    roles = [role or role_of(cell) for role, cell in zip(roles, cells, strict=True)]
    has_serial = not set(roles).isdisjoint(SERIAL_ROLES)
    if not has_serial and Role.METER_ID not in roles:
        return []
    meanings: dict[Role | None, Role] = {
        Role.METER_ID: Role.METER_NUMBER if has_serial else Role.DEVICE_ID,
        Role.DATE: Role.OTHER if Role.READ_AT in roles else Role.READ_AT,
    }
    return [meanings.get(role, role) for role in roles]


def is_flat(cell: str) -> bool:
    """Tell whether a header is that of the flats, which have rooms within them."""
    return any(map(_FLAT_HEADER.fullmatch, _spellings(cell)))


def is_header(cells: tuple[str, ...]) -> bool:
    """Tell whether cells name a serial, and a key or a meter."""
    roles = {role_of(cell) for cell in cells}
    return (Role.KEY in roles and not roles.isdisjoint(SERIAL_ROLES)) or bool(site_roles(cells))


def is_total(cell: str) -> bool:
    """Tell whether a cell is the caption of a sum under a list."""
    return bool(_TOTAL.fullmatch(_letters(cell)))
