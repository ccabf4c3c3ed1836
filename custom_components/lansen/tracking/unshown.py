"""What has changed in a device since its values were last shown."""

from ..wmbus.layout import Readings

_MAX_STEPS = 1000
_ALARMS = ("smoke", "tamper")


def _flags(readings: Readings) -> Readings:
    return {name: value for name, value in readings.items() if isinstance(value, bool)}


class Unshown:
    """An upload shows only the newest of each value, but every change of a flag, so that no alarm is lost."""

    def __init__(self) -> None:
        self.readings: Readings = {}
        self.gap = (0.0, 0.0)  # the last long time without a telegram
        self._steps: list[Readings] = []
        self._past: list[tuple[float, Readings]] = []

    def add(self, changed: Readings) -> None:
        """Take what the newest telegram has changed."""
        if self.readings and (flags := _flags(self.readings)):
            self._add_step(flags)
            for name in flags:
                del self.readings[name]
        self.readings |= changed

    def _add_step(self, readings: Readings) -> None:
        self._steps.append(readings)
        del self._steps[:-_MAX_STEPS]

    def add_past(self, time: float, readings: Readings) -> None:
        """Take a telegram from the past. Its flags count if nothing was heard around that time."""
        if self.gap[0] < time < self.gap[1]:
            past, flags = self._past, _flags(readings)
            if len(past) > 1 and past[-1][1] == past[-2][1] == flags:
                past.pop()  # the two ends of a run are enough
            past.append((time, flags))
            del past[:-_MAX_STEPS]

    def end_upload(self, newest: Readings) -> None:
        """Put the flags from the past in their order, and then the newest again."""
        now = shown = _flags(newest)
        for flags in [*(flags for _, flags in sorted(self._past, key=lambda item: item[0])), now]:
            if changed := {name: flags[name] for name in flags.keys() & now if flags[name] != shown[name]}:
                self.add({})
                self._add_step(changed)
                shown = shown | changed
        self._past, self.gap = [], (0.0, 0.0)

    @property
    def raises_an_alarm(self) -> bool:
        """Whether an alarm is set on the way, or in the end."""
        return any(step.get(name) for step in (*self._steps, self.readings) for name in _ALARMS)

    def take(self) -> list[Readings]:
        """Return what to show, in order. All but the flags on the way comes with the first."""
        steps, self._steps, readings, self.readings = self._steps, [], self.readings, {}
        if steps:
            on_the_way = {name for step in steps for name in step}
            steps[0] |= {name: readings.pop(name) for name in readings.keys() - on_the_way}
        return [*steps, readings] if readings else steps
