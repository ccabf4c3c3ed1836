"""What the flows' tests share."""

from custom_components.lansen.wmbus.security import Key
from custom_components.lansen.wmbus.transport import write_address, write_frame
from tests.cases import DOCUMENTS

SERIAL = "00010067"  # that of the documents' examples
PLAIN, ENCRYPTED = DOCUMENTS["o-th"]["hex"], DOCUMENTS["o-th-encrypted"]["hex"]


def outcome(result):
    """A form's step and errors, an abort's reason, or "create_entry"."""
    if result["type"] == "form":
        return (result["step_id"], result["errors"]) if result["errors"] else result["step_id"]
    return result.get("reason", result["type"])


def suggested(form):
    """The values that a form is filled in with."""
    fields = form["data_schema"].schema
    return {str(field): field.description["suggested_value"] for field in fields if field.description}


async def reconfigure(site, entry):
    context = {"source": "reconfigure", "entry_id": entry.entry_id}
    return await site.hass.config_entries.flow.async_init("lansen", context=context)


def meter_frame(meter, key=None, access_number=1):
    """A water meter that shows 12.345 m³, behind the converter 00197283."""
    link, address = write_address("00197283", 0x04, 0x37), write_address(meter, 0x01, 0x07, b"\x2d\x2c")
    records = bytes.fromhex("041339300000")
    return write_frame(link, records, access_number, meter=address, key=key and Key(key))
