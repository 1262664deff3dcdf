"""A vehicle's CAN buses: from maps and DBC files to the table of the firmware's codec."""

from brakeguard.buses.network import BusOptions, Network, compile_network, simulated_network

__all__ = ["BusOptions", "Network", "compile_network", "simulated_network"]
