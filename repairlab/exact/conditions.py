"""What the methods ask of a fleet before they answer: which of its rules bear on the question."""

from ..errors import NoExactSolution
from ..fleet import Fleet, failure_modes, pooled_mode, rules_in_force, shelf_rate


def rules_that_matter(fleet: Fleet, *, crashes: bool) -> set[str]:
    """The rules in force, less those that cannot act, or not before the crash."""
    rules = set(rules_in_force(fleet))
    if not rules:
        return rules
    if "history" in rules:
        raise NoExactSolution("a fleet that fails as its history= did has no equations")
    if not fleet.repairers or (crashes and not fleet.spares):  # no machine comes back
        rules -= {"transit", "shifts", "age_kept", "renews"}
        rules -= set() if fleet.spares else {"swap"}
    return rules - {"standby"} if pooled_mode(fleet) else rules  # as a rate on the shelf


def named(rules: set[str]) -> str:
    spelled = {"standby": 'standby="hot"', "renews": 'renews="mode"'}
    *others, last = (spelled.get(rule, f"{rule}=") for rule in sorted(rules))
    return f"{', '.join(others)} and {last}" if others else last


def shelf_failures(fleet: Fleet) -> float:
    """The rate at which a spare fails on the shelf."""
    if (rate := shelf_rate(fleet)) is None:
        raise NoExactSolution(f"spares age on the shelf, as standby={fleet.standby!r} has memory")
    return rate


def mends_at_once(fleet: Fleet) -> bool:
    """Whether every repair takes no time."""
    repairs = [mode.repair for mode in failure_modes(fleet).values()]
    if fleet.shocks and fleet.shocks.chance and fleet.shocks.repair:
        repairs.append(fleet.shocks.repair)
    return not any(repair.expectation for repair in repairs)
