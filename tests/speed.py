"""Cuts the CPU time that the test harness spends on itself, without changing what it checks."""

import traceback
from functools import cache
from itertools import islice

import freezegun.api

_STACK_DEPTH = 10
_extract = traceback.StackSummary.extract


@cache
def _frame_summary(filename, line, name):
    # The source line is read when it is first shown.
    return traceback.FrameSummary(filename, line, name, lookup_line=False)


def _extract_quickly(frames, *, limit=None, lookup_lines=True, capture_locals=False):
    if capture_locals or (limit or 0) < 0:
        return _extract(frames, limit=limit, lookup_lines=lookup_lines, capture_locals=capture_locals)
    frames = islice(frames, _STACK_DEPTH if limit is None else limit)
    return traceback.StackSummary(
        [_frame_summary(frame.f_code.co_filename, line, frame.f_code.co_name) for frame, line in frames]
    )


def _module_fingerprint(module):
    return id(module), len(getattr(module, "__dict__", ()))


def install():
    # The harness turns on asyncio's debug mode, in which each future and callback records the stack that
    # made it, and checks every source file in that stack for changes. The tracebacks of exceptions do not
    # go through this method, and stay whole.
    traceback.StackSummary.extract = staticmethod(_extract_quickly)
    # Each time the clock is frozen, freezegun hashes every name in every module to see which have grown.
    freezegun.api._get_module_attributes_hash = _module_fingerprint
