"""Simulated sticks. They are strict: one that has not been set up correctly delivers nothing."""

from .models import STICKS
from .pty_stick import PtyStick
from .stick import Stick
from .tcp_stick import TcpStick

__all__ = ["STICKS", "PtyStick", "Stick", "TcpStick"]
