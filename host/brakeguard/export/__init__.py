"""The core with a vehicle's calibration, packed for another firmware or another simulator."""
