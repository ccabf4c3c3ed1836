"""A real Home Assistant process, on loopback only."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Self

from . import config_folder
from .client import Client
from .support import LOOPBACK, end, free_port, is_listening, provide, wait_for

_START_TIMEOUT = 300
_LOG_RECORD = re.compile(r"^(?=\d{4}-\d\d-\d\d \d\d:\S+ [A-Z]+ )", re.MULTILINE)


class HomeAssistant:
    """Runs inside `with`, onboarded, and with `client` logged in.

    Without a `folder` it gets a temporary one. `integration` is linked into that, or copied.
    `configuration` is added to configuration.yaml. With `pip` it installs missing requirements itself.
    """

    def __init__(
        self,
        folder: Path | None = None,
        *,
        port: int = 0,
        python: str | None = None,
        integration: Path | None = config_folder.INTEGRATION,
        copy: bool = False,
        configuration: str = "",
        pip: bool = False,
    ) -> None:
        self._python = python or provide("home-assistant")
        self._arguments = ["--log-no-color", "--ignore-os-check", *([] if pip else ["--skip-pip"])]
        self._process: subprocess.Popen[bytes] | None = None
        self._temporary = folder is None
        self.folder = (folder or Path(tempfile.mkdtemp(prefix="lansen-home-assistant-"))).resolve()
        self.port = free_port(port)
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.client = Client(self.url)
        self.log_path = self.folder / "output.log"
        config_folder.prepare(self.folder, self.port, integration, copy, configuration)

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.kill()
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pid(self) -> int:
        if self._process is None:
            raise RuntimeError("Home Assistant has not been started")
        return self._process.pid

    @property
    def log(self) -> str:
        """All that it has printed, over every start."""
        return self.log_path.read_text(errors="replace")

    def complaints(self) -> list[str]:
        """Return the log's warnings and errors, each with its traceback."""
        return [text for text in _LOG_RECORD.split(self.log) if re.match(r"\S+ \S+ (WARN|ERR|CRIT)", text)]

    def start(self) -> None:
        """Return once it has started fully."""
        launcher = Path(__file__).with_name("offline.py")
        with self.log_path.open("ab") as log:
            self._process = subprocess.Popen(
                [self._python, "-P", launcher, "--config", self.folder, *self._arguments],
                cwd=self.folder,
                # Each one empties the folder for uploads when it stops, so two must not share it.
                env=os.environ | {"TMPDIR": str(self.folder)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # So that Ctrl-C reaches only the program that then stops it.
                start_new_session=True,
            )
        wait_for(self._is_listening, "Home Assistant to listen", _START_TIMEOUT)
        self.client.connect()
        wait_for(self._has_started, "Home Assistant to start", _START_TIMEOUT)

    def stop(self) -> None:
        """Shut it down in good order."""
        self.client.disconnect()
        if self._process:
            end(self._process)
            self._process = None

    def kill(self) -> None:
        """End it as a power cut would."""
        if self._process:
            self._process.kill()
        self.stop()

    def restart(self) -> None:
        self.stop()
        self.start()

    def close(self) -> None:
        """Stop it, and remove its folder if that is a temporary one."""
        try:
            self.stop()
        finally:
            if self._temporary:
                shutil.rmtree(self.folder, ignore_errors=True)

    def check_alive(self) -> None:
        """Raise if it has ended by itself."""
        if self._process and (status := self._process.poll()) is not None:
            raise RuntimeError(f"Home Assistant ended with status {status}:\n{self.log[-4000:]}")

    def _is_listening(self) -> bool:
        self.check_alive()
        return is_listening(self.port)

    def _has_started(self) -> bool:
        config = self.client.command("get_config")
        if config["recovery_mode"]:
            raise RuntimeError(f"Home Assistant started in recovery mode:\n{self.log[-4000:]}")
        return bool(config["state"] == "RUNNING")
