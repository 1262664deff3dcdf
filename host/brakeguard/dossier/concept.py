"""Annex 4, 3.1 and 3.4.1 to 3.4.3: inspection, and the safety concept."""

from collections.abc import Iterator

from brakeguard.model.vehicle import Vehicle
from brakeguard.report.markup import Html, bullets, facts, join, tag
from brakeguard.spec.faults import (
    AEBS,
    BAS,
    HEAL_MS,
    INITIALISING_MS,
    LAMP_CHECK_MS,
    SUPERVISION_MS,
    fitted,
)


def inspection() -> Html:
    return bullets(
        (
            "Switch the ignition on. The failure lamp, the off lamp and the warning lamp light for "
            f"{LAMP_CHECK_MS / 1000:g} s, and then go out. A lamp that stays dark has failed, and "
            "a failure lamp that stays lit shows a fault.",
            "brakeguard monitor lists the fault memory over the serial link. It counts the "
            "ignition cycles in which each fault was present.",
            "Clearing the memory does not put the lamp out while a monitor still sees the fault. "
            "The link has no access control, so it must be out of casual reach.",
        )
    )


def without_fault() -> Html:
    grounds = (
        "The system has no output that lowers brake pressure. The boost adds to the driver's "
        "pressure, and the demand sets a least deceleration.",
        "The pedal's own path to the brakes does not pass through the ECU, and the ABS acts after "
        "both outputs.",
        "The driver ends an assist by easing off the pedal, and ends a warning or an emergency "
        "braking by any of the actions in 3.2.",
        "One wrong sample starts nothing: a driver's input must last, and an object must be "
        "confirmed by several reports.",
    )
    opening = (
        "The statement that the system leaves the brakes' safe operation intact is the maker's to "
        "sign. The design gives these grounds for it:"
    )
    return join((tag("p", opening), bullets(grounds)))


def software(vehicle: Vehicle) -> Html:
    return facts(
        (
            (
                "Core",
                "Makes every decision to boost, warn or brake. It is C99 with integers only, and "
                "has no heap, globals, recursion or library calls. It validates the calibration "
                "once, and takes each input as invalid until it is shown fresh.",
            ),
            (
                "Firmware",
                f"MicroPython, with the heap locked. Every {vehicle.tick_ms} ms it reads the "
                "inputs, steps the core, writes the outputs and feeds the watchdog. About every "
                f"{SUPERVISION_MS} ms it runs the self-checks and decides which functions may act.",
            ),
            (
                "Methods",
                "Signals, CAN messages and faults are each defined in one table, from which the "
                "firmware's constants and this dossier are made. The rules that judge a run share "
                "no code with the system that they judge.",
            ),
            (
                "Tools",
                "GCC and mpy-cross build it. Compiler warnings, cppcheck, Frama-C, mypy and ruff "
                "check the sources. pytest runs the tests, also on a Cortex-M emulated by QEMU.",
            ),
        )
    )


def with_fault(vehicle: Vehicle) -> Html:
    return facts(
        (
            (
                "Warning",
                "Every fault lights the failure lamp, steadily, for as long as it is present and "
                f"the ignition is on. A fault ends when its symptom has been gone for {HEAL_MS} "
                "ms, unless its reaction in 3.4.4 says otherwise.",
            ),
            (
                "3.4.3.1 Partial operation",
                "A fault takes out only the functions that 3.4.4 lists for it. Any other keeps its "
                "full performance. With none left, the vehicle brakes as it would with no ECU.",
            ),
            (
                "Not initialised",
                f"A radar that is not ready after {INITIALISING_MS // 1000} s of driving above 10 "
                "km/h lights the failure lamp until it is.",
            ),
            ("3.4.3.2 Backup", "There is no second channel, and so no change-over."),
            ("3.4.3.3 Shutting down", " ".join(_ramps(vehicle))),
        )
    )


def _ramps(vehicle: Vehicle) -> Iterator[str]:
    cal = vehicle.calibration
    if BAS in fitted(vehicle):
        yield f"The boost falls by {cal['bas_fall_kpa_per_ms']} kPa a millisecond."
    if AEBS in fitted(vehicle):
        yield f"Warnings end, and the demand falls by {cal['release_mmps2_per_ms']} m/s2 a second."
    yield (
        "After an exception the firmware runs these ramps itself. A reset ends the outputs at "
        "once, and a lost CAN bus ends the demand, so there the brakes must soften the step. A "
        "watchdog resets a loop that hangs."
    )
