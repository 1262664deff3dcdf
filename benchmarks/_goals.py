"""Prints a figure beside its goal."""


def show(what: str, value: float, most: float | None = None, least: float | None = None) -> bool:
    """Returns whether the goal, if there is one, is met."""
    value = round(value, 1 if value < 1000 else 0)
    met = (most is None or value <= most) and (least is None or value >= least)
    goal = f"at most {most:,}" if most is not None else f"at least {least:,}" if least else ""
    print(f"  {what:<62}{value:>8,g}  {goal}{'' if met else ': MISSED'}".rstrip(), flush=True)
    return met
