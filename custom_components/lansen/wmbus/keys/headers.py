"""What a header in English, Swedish or German says about its column."""

import re
import unicodedata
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


SERIAL_ROLES = (Role.SERIAL, Role.QUALIFIED_SERIAL, Role.DEVICE_ID, Role.LABEL, Role.ID)

_NUMBER = "(?:id|no|nr|num|number|nummer|add?ress?e?)"
_DEVICE = "(?:devices?|meter|sensor|unit|enhets?|matare?|givare?|gerate?|geraete?|zahler|zaehler|lansen)"
_RADIO = "(?:w?mbus|radio|funk|link|secondary|sekundar|sekundaer|ident|identification|identifikations?)"
_SERIAL = (
    f"(?:(?:serials?|ser|serien?|fabrikations?|fabrication|fabrik|tillverknings){_NUMBER}s?|serials?|snr?)"
)
_KEY = "(?:key|nyckel|nycklar|schl(?:u|ue|.)?ssel)"
_NAME = "(?:name|namn|bezeichnung|benamning|beteckning)"
_ROOM = "(?:room|rums?|raum|zimmer)"
_PLACE = (
    "(?:location|place|placement|area|apartment|flat|plats|placering|utrymme|lagenhets?|lgh"
    "|ort|standort|einbauort|montageort|wohnungs?)"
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
_TOTAL = re.compile("totalt?|sum|summa|summe|gesamt|count|antal|anzahl")
_LONGEST = 60


def _letters(text: str) -> str:
    return re.sub("[^a-z]", "", unicodedata.normalize("NFKD", text).casefold())


def _role(letters: str) -> Role | None:
    return next((role for pattern, role in _PATTERNS if pattern.fullmatch(letters)), None)


def role_of(cell: str) -> Role | None:
    """Return what a header means, whatever its case, accents, punctuation and remarks in brackets."""
    if len(cell) > _LONGEST or re.search("[0-9]{4}", cell):
        return None
    first, *others = re.sub(r"[(\[].*[)\]]", "", cell).split(" / ")
    return _role(_letters(first)) or _role(_letters("".join(others)))


def is_header(cells: tuple[str, ...]) -> bool:
    """Tell whether cells name both a serial and a key."""
    roles = {role_of(cell) for cell in cells}
    return Role.KEY in roles and not roles.isdisjoint(SERIAL_ROLES)


def is_total(cell: str) -> bool:
    """Tell whether a cell is the caption of a sum under a list."""
    return bool(_TOTAL.fullmatch(_letters(cell)))
