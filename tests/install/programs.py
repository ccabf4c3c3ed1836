"""Running programs as a user does: outside the checkout, and with no path to it."""

import os
import subprocess
import tempfile

from simulator.support import provide


def run(*command, cwd=None, stdin="", **variables):
    # A git hook's variables would point git at the checkout.
    inherited = {name: text for name, text in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))}
    result = subprocess.run(
        command,
        cwd=cwd or tempfile.gettempdir(),
        env=inherited | variables,
        input=stdin,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def uv(*arguments, **options):
    return run(provide("uv"), *arguments, **options)


def installed(python):
    """The versions of an environment's packages, by name."""
    return dict(line.split("==") for line in uv("pip", "list", "--format=freeze", "--python", python).split())


def constraints():
    """The file by which the newest Home Assistant limits what an integration may install."""
    code = "import homeassistant; print(homeassistant.__path__[0])"
    return f"{run(provide('home-assistant'), '-c', code).strip()}/package_constraints.txt"
