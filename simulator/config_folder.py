"""The configuration of a Home Assistant that listens on loopback and asks nothing of the internet."""

import json
import shutil
from pathlib import Path
from typing import Any

from .support import LOOPBACK, ROOT

INTEGRATION = ROOT / "custom_components" / "lansen"

_CONFIGURATION = """\
homeassistant:
  name: Home
  unit_system: metric
  time_zone: UTC
  country: SE
  currency: EUR
frontend:
recorder:
history:
logbook:
energy:
automation: !include automations.yaml
"""
# Without an entry of its own the Marketplace makes one, and fetches its catalogue.
_MARKETPLACE_OFF = {
    "entry_id": "marketplace",
    "domain": "marketplace",
    "title": "Marketplace",
    "version": 1,
    "source": "system",
    "data": {},
    "disabled_by": "user",
}


def _store(folder: Path, key: str, version: tuple[int, int], data: dict[str, Any]) -> None:
    content = {"key": key, "version": version[0], "minor_version": version[1], "data": data}
    (folder / ".storage" / key).write_text(json.dumps(content))


def prepare(folder: Path, port: int, integration: Path | None, copy: bool, configuration: str) -> None:
    """Add to a folder what it lacks, and set its port."""
    (folder / ".storage").mkdir(parents=True, exist_ok=True)
    # The address goes into storage, because Home Assistant keeps one from YAML for only five minutes.
    # Every release migrates version 1 of this store to a permanent setting.
    _store(folder, "http", (1, 1), {"server_host": [LOOPBACK], "server_port": port})
    if not (folder / ".storage" / "onboarding").exists():
        # These steps would add integrations that call the internet.
        _store(folder, "onboarding", (4, 1), {"done": ["core_config", "analytics", "integration"]})
    if not (folder / ".storage" / "core.config_entries").exists():
        _store(folder, "core.config_entries", (1, 1), {"entries": [_MARKETPLACE_OFF]})
    if not (folder / "configuration.yaml").exists():
        (folder / "configuration.yaml").write_text(_CONFIGURATION + configuration)
        (folder / "automations.yaml").write_text("[]\n")

    target = folder / "custom_components" / "lansen"
    if integration and not target.exists():
        target.parent.mkdir(exist_ok=True)
        if copy:
            shutil.copytree(integration, target, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            target.symlink_to(integration.resolve())
