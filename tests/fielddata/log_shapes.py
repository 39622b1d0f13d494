"""One simulated history, written out in each shape that a log may have."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2024-01-13")
WINDOW = {"start": START, "end": START + pd.Timedelta(days=40)}


def history(seed=1, unit="min", size=600):
    """Outages of three machines that never overlap or touch, in whole units."""
    rng, rows = np.random.default_rng(seed), []
    for machine in ("P-1", "P-2", "P-3"):
        times = START + pd.to_timedelta(np.cumsum(rng.integers(1, 5 * size, 8)), unit)
        rows += [(machine, *ends) for ends in zip(times[::2], times[1::2], strict=True)]
    table = pd.DataFrame(rows, columns=["machine", "failed", "restored"])
    return table.sort_values(["failed", "machine"], ignore_index=True)


def events(table, down="down", up="up"):
    rows = table.rename(columns={"failed": down, "restored": up})
    return rows.melt("machine", var_name="event", value_name="time").sort_values("time")


def cut_at_midnight(table):
    """As exports do that write a row a day, ending at 23:59."""
    minute, rows = pd.Timedelta(minutes=1), []
    for machine, failed, restored in table.itertuples(index=False):
        cuts = pd.date_range((failed + minute).ceil("D"), restored).tolist()
        ends = [*(cut - minute for cut in cuts), restored]
        rows += [(machine, *pair) for pair in zip([failed, *cuts], ends, strict=True)]
    return pd.DataFrame(rows, columns=table.columns)


def shapes(table):
    """By name: the text of a file, and the arguments that it needs."""
    machine, failed, restored = (table[name] for name in table)
    length = restored - failed
    minutes = length // pd.Timedelta(minutes=1)
    apart = {
        f"{end} {part}": times.dt.strftime(style)
        for end, times in {"Start": failed, "End": restored}.items()
        for part, style in {"date": "%d.%m.%Y", "time": "%H:%M"}.items()
    }
    starts = pd.DataFrame({"machine": machine, "start": failed})
    tables = {
        "a row per outage": (table, {}),
        "minutes": (starts.assign(**{"Downtime (min)": minutes}), {}),
        "h:mm": (starts.assign(duration=[f"{x // 60}:{x % 60:02}" for x in minutes]), {}),
        "timedeltas": (starts.assign(duration=length), {}),
        "bare durations": (
            starts.assign(took=minutes),
            {"duration": "took", "duration_unit": "min"},
        ),
        "an end and a duration": (
            table.assign(failed=length).rename(columns={"failed": "took"}),
            {"restored": "restored", "duration": "took"},
        ),
        "events": (events(table, "fault_start", "fault_end"), {}),
        "events, newest first": (events(table).iloc[::-1], {}),
        "states by number": (events(table, "7", "2"), {"event": "event", "down": 7}),
        "cut at midnight": (cut_at_midnight(table), {"gap": 1 / 1440}),
        "date and hour apart": (pd.DataFrame({"Asset": machine, **apart}), {}),
    }
    texts = {name: (x.to_csv(index=False), options) for name, (x, options) in tables.items()}
    return texts | {"no header": (table.to_csv(index=False, header=False), {})}
