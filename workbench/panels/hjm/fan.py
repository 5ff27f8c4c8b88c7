"""Simulated curves as shaded percentile bands."""

from typing import Literal

from engine.models.hjm.scenarios import PERCENTILES, Fan
from workbench.widgets.chart import Chart, Series


class FanChart(Chart):
    def __init__(self) -> None:
        super().__init__("", "Start of the forward (years from today)", "3M forward rate (%)")

    def show_fan(self, fan: Fan) -> None:
        rates, middle, starts = 100 * fan.percentiles, len(PERCENTILES) // 2, fan.starts
        when = f"{12 * fan.time:g} months" if fan.time < 1 else "1 year" if fan.time == 1 else f"{fan.time:g} years"
        self.title = f"Simulated curves in {when}"
        # A single forward would draw no line.
        style: Literal["line", "points"] = "line" if len(starts) > 1 else "points"
        self.show_series(
            [
                Series("Median", starts, rates[middle], style),
                Series("Today", starts, 100 * fan.today, style, 1),
                *(
                    Series("" if at else "Some paths", starts, 100 * each, "dashed", -1)
                    for at, each in enumerate(fan.examples)
                ),
                *(
                    Series("" if at else "5–95% and 25–75% of the paths", starts, rates[-1 - at], "band", 0, rates[at])
                    for at in range(middle)
                ),
            ]
        )
