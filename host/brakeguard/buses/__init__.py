"""A vehicle's CAN buses: from maps and DBC files to the table of the firmware's codec."""

from brakeguard.buses.compiler import compile_network, simulated_network
from brakeguard.buses.network import BusOptions, Network

__all__ = ["BusOptions", "Network", "compile_network", "simulated_network"]
