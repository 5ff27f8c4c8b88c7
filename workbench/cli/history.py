"""`ratebench history`: one model on every date of the files."""

import argparse
import sys
from contextlib import closing

from workbench.cli.arguments import add_market, add_model, settings_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Calibrate a model on every date, and write a parameter set a day and summary.csv.\n"
        "Run it again to resume: only days that are new, changed or damaged are calibrated.\n\n"
        "  ratebench history hull-white --sample daily-caps --out runs/sample"
    )
    add_model(parser)
    add_market(parser)
    parser.add_argument("--out", required=True, metavar="FOLDER", help="a new folder, or that of the run to resume")
    parser.add_argument("--workers", type=int, metavar="N", help="local processes; one for each core by default")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://HOST:8786")


def run(arguments: argparse.Namespace) -> int:
    from engine.catalog import find_model
    from engine.errors import InputError
    from engine.market.quote import Message
    from engine.study.calibration import parse_settings
    from engine.study.runs.run import choose_pool, run_history
    from workbench.cli.commands import market_of, progress_shown, tell

    model, pool = find_model(arguments.model), choose_pool(arguments.workers, arguments.scheduler)
    settings = parse_settings(model, settings_of(arguments))
    with progress_shown() as progress:
        summaries = run_history(model, settings, market_of(arguments), arguments.out, pool, progress)
        summary, stopped = next(summaries), []
        try:
            with closing(summaries):
                for summary in summaries:  # noqa: B007
                    pass
        except InputError as error:
            if summary.fitted == summary.kept:
                raise
            stopped = [Message("problem", str(error))]
        except KeyboardInterrupt:
            print("\nStopped; the same command resumes the run.", file=sys.stderr)
            raise
    kept = f", which already held {summary.kept} of them" if summary.kept else ""
    print(f"{model.name}: {summary.headline()}\nWritten to {arguments.out}{kept}", flush=True)
    days = [Message("problem", f"{day.date}: {day.note}") for day in summary.days if day.status in ("missed", "failed")]
    if warned := [day for day in summary.days if day.status == "ok" and day.note]:
        text = f"{len(warned)} of the days have warnings, which the summary lists; on {warned[-1].date}"
        days.append(Message("warning", f"{text}, {warned[-1].note}"))
    return tell([*summary.messages, *days, *stopped])
