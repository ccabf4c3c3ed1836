"""A logged-in connection to Home Assistant's REST and websocket APIs, for code that is not async."""

import asyncio
import itertools
import threading
import time
from collections.abc import Coroutine
from typing import Any

import aiohttp

type Json = dict[str, Any]

USERNAME = PASSWORD = "demo"
_TIMEOUT = 300


class ApiError(Exception):
    """Home Assistant refused a request."""


class Connection:
    """Any thread may use it between `connect` and `disconnect`."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.tokens: Json = {}
        self._client_id = f"{url}/"
        self._renew_at = self._used_at = 0.0
        self._ids = itertools.count(1)
        self._thread: threading.Thread | None = None

    def connect(self) -> None:
        """Log in, making the first user if there is none."""
        # A loop of its own, since the caller's thread may already run one.
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="api client", daemon=True)
        self._thread.start()
        self._run(self._open())

    def disconnect(self) -> None:
        if self._thread:
            self._run(self._session.close())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
            self._thread = None

    def request(self, method: str, path: str, body: Json | None = None) -> Any:
        """Call the REST API."""
        return self._run(self._authorized(method, path, json=body))

    def upload(self, name: str, content: bytes) -> str:
        """Upload a file, and return the id that a flow's file field takes."""
        form = aiohttp.FormData()
        form.add_field("file", content, filename=name)
        return str(self._run(self._authorized("POST", "/api/file_upload", data=form))["file_id"])

    def command(self, kind: str, /, **fields: Any) -> Any:
        """Send a websocket command, and return its result."""
        return self._run(self._command({"type": kind, **fields}))

    def _run[T](self, work: Coroutine[Any, Any, T]) -> T:
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result(_TIMEOUT)
        finally:
            future.cancel()

    async def _open(self) -> None:
        self._session = aiohttp.ClientSession(self.url)
        self._turn = asyncio.Lock()
        self._socket: aiohttp.ClientWebSocketResponse | None = None
        await self._get_tokens(grant_type="authorization_code", code=await self._log_in())

    async def _log_in(self) -> str:
        login = {"client_id": self._client_id, "username": USERNAME, "password": PASSWORD}
        # The onboarding API is there only until it is done.
        async with self._session.get("/api/onboarding") as response:
            is_new = response.ok and not all(step["done"] for step in await response.json())
        if is_new:
            user = {"name": "Demo", "language": "en", **login}
            return str((await self._fetch("POST", "/api/onboarding/users", json=user))["auth_code"])
        start = {"client_id": self._client_id, "redirect_uri": self._client_id}
        flow = await self._fetch(
            "POST", "/auth/login_flow", json=start | {"handler": ["homeassistant", None]}
        )
        return str((await self._fetch("POST", f"/auth/login_flow/{flow['flow_id']}", json=login))["result"])

    async def _get_tokens(self, **grant: str) -> None:
        self.tokens |= await self._fetch("POST", "/auth/token", data={"client_id": self._client_id, **grant})
        self._renew_at = time.monotonic() + self.tokens["expires_in"] / 2

    async def _access_token(self) -> str:
        if time.monotonic() > self._renew_at:
            await self._get_tokens(grant_type="refresh_token", refresh_token=self.tokens["refresh_token"])
        return str(self.tokens["access_token"])

    async def _fetch(self, method: str, path: str, **options: Any) -> Any:
        async with self._session.request(method, path, **options) as response:
            if not response.ok:
                raise ApiError(f"{method} {path}: {response.status} {await response.text()}")
            return await response.json()

    async def _authorized(self, method: str, path: str, **options: Any) -> Any:
        headers = {"Authorization": f"Bearer {await self._access_token()}"}
        return await self._fetch(method, path, headers=headers, **options)

    async def _open_socket(self) -> aiohttp.ClientWebSocketResponse:
        socket = await self._session.ws_connect("/api/websocket", max_msg_size=0)
        await socket.receive_json()
        await socket.send_json({"type": "auth", "access_token": await self._access_token()})
        if (answer := await socket.receive_json())["type"] != "auth_ok":
            raise ApiError(f"login: {answer}")
        return socket

    async def _command(self, message: Json) -> Any:
        async with self._turn:
            # Home Assistant drops a socket that leaves its pings unanswered, as an idle one here does.
            if self._socket is None or time.monotonic() - self._used_at > 30:
                if self._socket:
                    await self._socket.close()
                self._socket = await self._open_socket()
            number = next(self._ids)
            await self._socket.send_json({"id": number, **message})
            while (answer := await self._socket.receive_json())["id"] != number:
                pass
            self._used_at = time.monotonic()
        if "error" in answer:
            raise ApiError(f"{message['type']}: {answer['error']}")
        return answer.get("result")
