"""marketplace.py REPOSITORY: put it through the Marketplace's validators, and print what they read.

It runs in the newest Home Assistant's Python, since the harness's release has no Marketplace.
"""

import json
import sys
from importlib import import_module
from pathlib import Path


def main(repository):
    # Home Assistant's modules import each other in a circle, which only this order resolves.
    import_module("homeassistant.bootstrap")
    validate = import_module("homeassistant.components.marketplace.utils.validate")
    integration = import_module("homeassistant.components.marketplace.repositories.integration")

    # The Marketplace skips a key or a value that it does not accept. Here either raises.
    hacs = json.loads((repository / "hacs.json").read_text())
    read = {"hacs.json": {key: validate.REPOSITORY_MANIFEST_VALUES[key](hacs[key]) for key in hacs}}

    (path,) = repository.glob("custom_components/*/manifest.json")
    manifest = json.loads(path.read_text())
    values = {key: check(manifest[key]) for key, check in validate.INTEGRATION_MANIFEST_VALUES.items()}
    integration._check_loadable_manifest(path.parent, path.parent.name)
    read["domain"] = integration._validated_domain(manifest["domain"])
    print(json.dumps(read | {"name": values["name"], "config_flow": values["config_flow"]}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
