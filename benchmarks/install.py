"""Puts the benchmarks' own integrations into a configuration folder.

Their manifests are written here, since HACS's default list refuses a repository with more than one.
"""

import json
import shutil
from pathlib import Path

_SOURCES = Path(__file__).with_name("integrations")
_COMMON = {"codeowners": [], "iot_class": "local_push", "version": "1.0.0"}
_MANIFESTS: dict[str, dict[str, object]] = {
    "lansen_bare": {"name": "Bare integration", "config_flow": True},
    "lansen_probe": {"name": "Benchmark probe", "dependencies": ["websocket_api"]},
}


def install(domain: str, configuration: Path) -> None:
    """Copy an integration, and give it its manifest."""
    target = configuration / "custom_components" / domain
    shutil.copytree(_SOURCES / domain, target)
    (target / "manifest.json").write_text(json.dumps({"domain": domain} | _MANIFESTS[domain] | _COMMON))
