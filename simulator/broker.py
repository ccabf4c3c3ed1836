"""A real Mosquitto on loopback."""

import os
import pwd
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Self

from paho.mqtt import publish

from .support import LOOPBACK, end, free_port, is_listening, provide, wait_for

# The defaults of Mosquitto 2.1. They are spelled out since 2.0 has no limit on a packet's size.
MAX_QUEUED_MESSAGES = 1000
MAX_PACKET_SIZE = 2_000_000


class Broker:
    """Runs inside `with`. It keeps its port over a restart, but no retained message."""

    def __init__(self, max_queued_messages: int = MAX_QUEUED_MESSAGES) -> None:
        self.port = free_port()
        self._max_queued_messages = max_queued_messages
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        with TemporaryDirectory(prefix="lansen-broker-") as folder, TemporaryFile() as log:
            config = Path(folder, "mosquitto.conf")
            # Started by root, it would otherwise change to a user that may not exist.
            user = pwd.getpwuid(os.getuid()).pw_name
            config.write_text(
                f"listener {self.port} {LOOPBACK}\nallow_anonymous true\nuser {user}\nlog_type error\n"
                f"max_queued_messages {self._max_queued_messages}\nmax_packet_size {MAX_PACKET_SIZE}\n"
            )
            # In a session of its own, so that Ctrl-C reaches only the program that then stops it.
            self._process = process = subprocess.Popen(
                [provide("mosquitto"), "-c", config], stderr=log, start_new_session=True
            )
            try:
                wait_for(lambda: is_listening(self.port) or process.poll() is not None, "Mosquitto to start")
                if process.poll() is not None:
                    log.seek(0)
                    raise RuntimeError(f"Mosquitto did not start: {log.read().decode()}")
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        if self._process:
            end(self._process)
            self._process = None

    def restart(self) -> None:
        self.stop()
        self.start()

    def publish(self, topic: str, *payloads: bytes | str, retain: bool = False) -> None:
        """Publish each payload, and return once the broker has them all."""
        messages: publish.MessagesList = [(topic, payload, 1, retain) for payload in payloads]
        publish.multiple(messages, LOOPBACK, self.port)
