from .fixtures import client, expected_complaints, loopback, process, stick, verify_cleanup  # noqa: F401
