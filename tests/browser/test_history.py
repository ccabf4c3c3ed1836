"""The demo's Energy dashboard, whose past comes from a gateway's upload."""

import re

from simulator.browser import browse
from tests.real.test_demo import demo, read_until

# The heights of the bars that a chart has drawn, which a canvas does not tell.
BARS = """chart => (chart.chart?.getOption()?.series ?? [])
    .filter(series => series.type == "bar")
    .flatMap(series => series.data.map(bar => (bar.value ?? bar)[1]))
    .filter(height => height)"""


def test_yesterday_has_a_bar_for_each_hour(tmp_path, chromium, mosquitto):
    with demo(tmp_path, "--gateway") as running:
        url = re.search(r"http://127\.0\.0\.1:\d+", read_until(running, "Ctrl-C"))[0]
        with browse(url) as page:
            for view, card in (("electricity", "usage"), ("water", "water")):
                page.goto(f"/energy/{view}")
                page.get_by_role("button", name="Previous").click()
                chart = page.locator(f"hui-energy-{card}-graph-card ha-chart-base")
                page.wait_for_function(f"chart => ({BARS})(chart).length > 22", arg=chart.element_handle())
                bars = chart.evaluate(BARS)
                assert min(bars) > 0
                # A household's busiest hour, not a day's or a week's use in one.
                assert max(bars) < sum(bars) / 5
