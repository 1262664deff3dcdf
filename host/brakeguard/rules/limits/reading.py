"""The figures by which a recording is read, where the regulations give none."""

from brakeguard.rules.limit import Limit

# Satellite speed reads up to this at rest. A standstill, or a matched speed, lasts this long.
STANDSTILL_KMH = 0.5
SETTLED_S = 0.2
# The least impact speed that a contact is given.
TOUCH_KMH = 0.1
# A pulse of a warning, a demand or a pedal counts from this length.
PULSE_S = 0.05
# A demand up to this is an offset or a prefill, not braking.
IDLE_MPS2 = 0.3

# A range this small may be contact, seen from a sensor behind the bumper.
NEAR_M = 1.0
# A stop nearer than this cannot be told from a touch.
RANGE_ERROR_M = 0.08
# Up to this gap, a touch at walking pace would look the same if the range read long.
CLOSE_STOP_M = 0.3
# A target that is lost nearer than this is taken to go on as it did, but only to find an impact.
BLIND_RANGE_M = 10.0
LONGEST_GAP = Limit("", "longest gap in the samples", "s", most=0.5)

# Brakes answer a demand within this time.
DEAD_TIME_S = {"hydraulic": 0.15, "air": 0.2}

# An AEBS test starts at this time to collision, unless its regulation names a range.
START_TTC_S = 4.0
RUN_UP_S = 2.0
RUN_UP = Limit("", "recorded before the start", "s", least=RUN_UP_S)
SPEED_DRIFT = Limit("", "speed held until the system acts: change", "km/h", -2, 2)

# "In a straight line", and "no adjustment of any control other than slight steering".
YAW_RATE = Limit("", "straight line: yaw rate", "deg/s", most=1)
PEDAL_FORCE = Limit("", "brake pedal left alone", "N", most=20)
ACCELERATOR = Limit("", "accelerator held: movement", "%", most=10)
STEERING = Limit("", "only slight steering: movement", "deg", most=20)
INDICATOR = Limit("", "indicator left alone: changes", most=0)

STATIONARY_TARGET = Limit("", "target stands still", "km/h", -2, 2)
MOVING_TARGET = Limit("", "target drives ahead", "km/h", least=2)

# Both lamps light for this long, at most, when the ignition comes on.
LAMP_CHECK_S = 3.0
# What "immediately" allows a lamp after the ignition, and after the button's release.
RELIGHT_S = 1.0
OFF_LAMP_DELAY_S = 2.0
