"""From the general loop's records, as each batch left them, to the sums of the long run."""

import numpy as np

from ..._support.checks import Floats
from ..batches import COLUMNS, Batches
from .state import CAUSE, CREW, FLEET, SITE, World

_ROUNDING = 1e-9  # a difference below this share of its terms is no wait, and no time at all


def snapshot(world: World) -> list[bytes]:
    """As bytes, since copying records field by field would cost more than a short batch does."""
    return [each.tobytes() for each in (world.site, world.fleets, world.crews, world.causes)]


def summed(snapshots: list[list[bytes]], occupancy: Floats, per_unit: float) -> Batches:
    site, fleets, crews, causes = (
        np.frombuffer(b"".join(kept), kind).reshape(len(kept), -1)  # a row a batch
        for kind, *kept in zip((SITE, FLEET, CREW, CAUSE), *snapshots, strict=True)
    )

    def each(values: Floats, whole: Floats | None = None) -> Floats:
        """For the site, which is the sum unless given, and then for each of several fleets."""
        if values.shape[1] == 1:
            return values
        return np.column_stack([(values if whole is None else whole).sum(axis=1), values])

    def excess(whole: Floats, part: Floats) -> Floats:
        return np.where(whole - part > _ROUNDING * whole, whole - part, 0)

    by_cause = np.array([causes["failures"], causes["repairs"], causes["down"]["area"] / per_unit])
    failures, repairs, down = np.add.reduceat(by_cause, fleets["first_mode"][0], axis=2)
    worked, duty, crew_of = fleets["worked"]["area"], crews["duty"]["area"], fleets["crew"][0]
    repairers = each(crews["repairers"][:, crew_of], crews["repairers"])
    # A batch begins where the last one left the clock.
    duration = site["rewound"] + np.diff(site["now"], axis=0, prepend=0)
    times = {
        "duration": np.broadcast_to(duration, repairers.shape),
        "duty": each(duty[:, crew_of], duty) / repairers,
        "not availability": each(fleets["empty"]["area"]) / each(fleets["working"]),
        "not system_availability": each(fleets["empty"]["above"], site["empty"]["above"]),
        "utilization": each(worked) / repairers,
        "mean_waiting": each(fleets["queued"]["area"] + excess(fleets["held"]["area"], worked)),
        "short": each(fleets["short"]["area"], site["short"]["above"]),
    }
    for name in ("availability", "system_availability"):
        times[name] = excess(times["duration"], times[f"not {name}"])
    times["not utilization"] = excess(times["duty"], times["utilization"])
    sums = {name: ticks / per_unit for name, ticks in times.items()}
    sums |= {name: each(fleets[name]) for name in ("demands", "unmet", "served")}
    sums |= {"failures": each(failures), "repairs": each(repairs), "mean_down": each(down)}
    sums["shortages"] = each(fleets["shortages"], site["shortages"])
    return Batches(
        np.stack([sums[name] for name in COLUMNS], axis=2),
        by_cause.transpose(1, 2, 0),
        each(fleets["down"]).astype(int),
        [x / per_unit for x in np.split(occupancy, fleets["occupancy"][0])[: repairers.shape[1]]],
        site["events"].item(0),
    )
