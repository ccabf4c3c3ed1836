"""Makes asyncio's debug mode, which the harness turns on, cheap enough to keep.

In that mode each future and callback records the stack that made it, and checks every source file in the
stack for changes. That took a third of the tests' CPU time.
"""

import traceback
from itertools import islice

_DEPTH = 10
_extract = traceback.StackSummary.extract


def _extract_quickly(frames, *, limit=None, lookup_lines=True, capture_locals=False):
    if capture_locals or (limit or 0) < 0:
        return _extract(frames, limit=limit, lookup_lines=lookup_lines, capture_locals=capture_locals)
    # A frame's source line is read when it is first shown.
    return traceback.StackSummary(
        traceback.FrameSummary(frame.f_code.co_filename, line, frame.f_code.co_name, lookup_line=False)
        for frame, line in islice(frames, _DEPTH if limit is None else limit)
    )


def install():
    """The tracebacks of exceptions do not go through this method, and stay whole."""
    traceback.StackSummary.extract = staticmethod(_extract_quickly)
