"""Uploads a file to the import flow, and confirms its preview."""

from uuid import uuid4

import pytest
from homeassistant.components.file_upload import FileUploadData

from tests.flows.forms import outcome
from tests.site import KEY


@pytest.fixture(name="upload")
def upload_fixture(empty_site, tmp_path):
    """Submit a file, and return the next form. The upload view's folder is shared by all processes."""

    async def upload(data, form=None):
        form = form or await empty_site.menu("import_keys")
        file_id = uuid4().hex
        (tmp_path / file_id).mkdir()
        (tmp_path / file_id / "keys").write_bytes(data)
        empty_site.hass.data["file_upload"] = FileUploadData(tmp_path, {file_id: "keys"})
        result = await empty_site.submit(form, {"file": file_id})
        assert not (tmp_path / file_id).exists()
        assert KEY not in str(result)
        return result

    return upload


async def confirm(site, preview, **user_input):
    """Return the counts that are not zero."""
    result = await site.submit(preview, user_input)
    assert outcome(result) == "imported"
    return {name: int(count) for name, count in result["description_placeholders"].items() if count != "0"}


def notes(preview):
    return preview["description_placeholders"]["notes"].split("\n- ")[1:]
