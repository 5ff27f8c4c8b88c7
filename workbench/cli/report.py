"""A calibration as terminal text."""

from collections import Counter

from engine.fitting.result import FitRow, Result
from engine.study.study import Run


def summary(run: Run) -> str:
    day, result = run.day, run.result
    lines = [
        f"{run.model.name}, {day.index.currency} {day.index.index}, {day.date}",
        result.headline(),
        *result.details(),
    ]
    if suspects := result.suspects[:3]:
        lines.append(
            "Least like their neighbours: " + ", ".join(f"{r.quote.label} ({r.suspicion:.1f})" for r in suspects)
        )
    reasons = Counter(row.note.partition(":")[0] for row in result.rows if not row.used)
    lines += [
        f"Unused: {count} {'quote' if count == 1 else 'quotes'}, {reason}" for reason, count in reasons.most_common()
    ]
    return "\n".join(lines)


def fit_table(result: Result) -> str:
    """Each quote that the model prices. The parameter set lists the others too."""
    rows = [row for row in result.rows if row.model is not None and row.miss is not None]
    if not rows:
        return ""
    rows.sort(key=FitRow.order)
    several = len({row.quote.index for row in rows}) > 1
    labels = [f"{row.quote.index} {row.quote.label}" if several else row.quote.label for row in rows]
    width = max(map(len, labels))
    lines = [f"{'quote':<{width}}  {'market':>11}  {'model':>11}  {f'miss ({result.miss_unit})':>18}"]
    for label, row in zip(labels, rows, strict=True):
        miss, show = round(row.miss or 0.0, 3) + 0.0, row.quote.show
        lines.append(f"{label:<{width}}  {show():>11}  {show(row.model):>11}  {miss:>18.3f}  {row.note}".rstrip())
    return "\n".join(lines) + "\n\n"
