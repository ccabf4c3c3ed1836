"""Helpers for running real programs: installing them, finding a free port, waiting, and stopping them."""

import atexit
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LOOPBACK = "127.0.0.1"


@cache
def provide(program: str) -> str:
    """Return the path of a program, which is installed first if need be."""
    return subprocess.check_output([ROOT / "scripts" / "lib" / "provide", program], text=True).strip()


def free_port(preferred: int = 0) -> int:
    """Return a loopback port that nothing listens on. On Linux it is reserved until this process ends.

    A server that sets SO_REUSEADDR can listen on it, but the system gives it to no other socket.
    Otherwise a test in another process could take it while the server starts or restarts.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        holder.bind((LOOPBACK, preferred))
    except OSError:
        holder.close()
        if not preferred:
            raise
        return free_port()
    port = int(holder.getsockname()[1])
    if sys.platform == "linux":
        atexit.register(holder.close)
    else:
        holder.close()
    return port


def is_listening(port: int) -> bool:
    """Return whether a loopback port takes connections."""
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def wait_for[T](check: Callable[[], T | None], what: str, timeout: float = 60, pause: float = 0.1) -> T:
    """Return the first result of `check` that is true."""
    deadline = time.monotonic() + timeout
    while not (result := check()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {timeout:g} s for {what}")
        time.sleep(pause)
    return result


def end(process: subprocess.Popen[bytes], timeout: float = 60) -> None:
    """Ask a process to stop, and kill it if it does not."""
    process.terminate()
    try:
        process.wait(timeout)
    finally:
        process.kill()
        process.wait()
