import pytest

from brakeguard.buses import BusOptions, compile_network
from brakeguard.model.vehicle import load_vehicle
from brakeguard.readers import Reading
from brakeguard.replaying.frames import hear
from brakeguard.targets import open_target


@pytest.fixture(scope="module")
def decoded():
    """Gives a log's frames to a target, and returns the run that the target has decoded."""
    with open_target("firmware") as firmware, open_target("emulator") as emulator:
        targets = {"firmware": firmware, "emulator": emulator}

        def run(target, log, maps, dbc=(), to_s=None):
            reading = Reading(tuple(map(str, maps)), tuple(map(str, dbc)), to_s=to_s)
            network = compile_network(BusOptions.of(reading))
            return hear(log, reading, network, load_vehicle(), targets[target]).run

        yield run
