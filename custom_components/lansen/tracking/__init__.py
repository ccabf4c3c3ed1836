"""What is true of each device. No Home Assistant, I/O or clock: receptions and times go in, events come out.

`site.Site` is the way in. Times are seconds since 1970.
"""
