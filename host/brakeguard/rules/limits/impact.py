"""The tables of highest impact speed that R131 edition 02 and R152 share the form of."""

from collections.abc import Mapping

# Approach speed -> highest impact speed, in km/h, in rising order.
ImpactTable = Mapping[int, int]


def highest_impact_kmh(table: ImpactTable, speed_kmh: float) -> int:
    """Between rows the next higher one applies. Beyond the table, the last row is returned."""
    return table[next((row for row in table if speed_kmh <= row), max(table))]
