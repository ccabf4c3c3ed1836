"""What has changed in a device since its values were last shown."""

from ..wmbus.layout import Readings

_MAX_STEPS = 1000
_ALARMS = ("smoke", "tamper")


def _flags(readings: Readings) -> Readings:
    return {name: value for name, value in readings.items() if isinstance(value, bool)}


def alarms_in(readings: Readings) -> Readings:
    """Return the alarms that are set."""
    return {name: True for name in _ALARMS if readings.get(name)}


class Unshown:
    """An upload shows only the newest of each value, but every change of a flag, so that no alarm is lost."""

    def __init__(self) -> None:
        self.readings: Readings = {}
        self._steps: list[Readings] = []

    def add(self, changed: Readings) -> None:
        """Take what the newest telegram has changed."""
        if self.readings and (flags := _flags(self.readings)):
            self._steps = [*self._steps[1 - _MAX_STEPS :], flags]
            for name in flags:
                del self.readings[name]
        self.readings |= changed

    def add_missed_alarm(self, name: str, now: bool) -> None:
        """Have a flag go through one more alarm, and end where it is."""
        self.add({name: not now})
        self.add({name: now})

    @property
    def raises_an_alarm(self) -> bool:
        """Whether an alarm is set in any step."""
        return any(map(alarms_in, (*self._steps, self.readings)))

    def take(self) -> list[Readings]:
        """Return what to show, in order. Values are in the first step, and later steps have only flags."""
        # The copies are freed at once. New containers here would bring a full garbage collection nearer.
        steps, readings = self._steps.copy(), self.readings.copy()
        self._steps.clear()
        self.readings.clear()
        if steps:
            on_the_way = {name for step in steps for name in step}
            steps[0] |= {name: readings.pop(name) for name in readings.keys() - on_the_way}
        return [*steps, readings] if readings else steps
