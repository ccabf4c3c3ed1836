"""Run Home Assistant with an HTTP client that finds no host. Takes the arguments of `hass`.

No setting keeps it from fetching brand icons and map tiles, and its own resolver would open
multicast DNS on every interface.
"""

import gc
import socket
import sys
from importlib import import_module
from typing import NoReturn
from unittest.mock import patch

import bcrypt
from aiohttp.abc import AbstractResolver


class _NoHosts(AbstractResolver):
    async def resolve(self, host: str, port: int = 0, family: int = socket.AF_INET) -> NoReturn:
        raise socket.gaierror(socket.EAI_NONAME, "This Home Assistant is kept offline")

    async def close(self) -> None:
        pass


def main() -> int:
    """Run Home Assistant, and return its exit status."""
    # The garbage collector is spared the imports and the exit, to save time. In between it runs as usual.
    gc.disable()
    # Home Assistant's modules import each other in a circle, which only this order resolves.
    import_module("homeassistant.bootstrap")
    gc.enable()
    patch("homeassistant.helpers.aiohttp_client._async_get_or_create_resolver", lambda _: _NoHosts()).start()
    # The only password is "demo". A strong hash of it would add 0.3 s to each login.
    patch("bcrypt.gensalt", return_value=bcrypt.gensalt(rounds=4)).start()
    status = import_module("homeassistant.__main__").main()
    gc.freeze()
    return int(status)


if __name__ == "__main__":
    sys.exit(main())
