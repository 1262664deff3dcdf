"""The CAN messages as a DBC file. Running this module prints firmware/brakeguard.dbc."""

from collections.abc import Iterator

from brakeguard.model.signals import OBJECT_CLASSES
from brakeguard.spec.faults import FAULTS
from brakeguard.spec.messages import COUNTER_BIT, MESSAGES, STATUS, Field, Message

_UNITS = {"mm": "mm", "mmps": "mm/s", "mmps2": "mm/s2", "mdps": "mdeg/s", "pct": "%", "deg": "deg"}
_COMMENT = (
    "brakeguard. Each message goes out when a value changes, and at least once per cycle time. "
    "The counter goes up by one with each message; the frames of a radar report share one, and "
    "RadarReport comes last. The checksum is CRC-8/SAE-J1850 over the id (low byte, high byte) "
    "and data bytes 0 to 6."
)


def dbc() -> str:
    nodes = dict.fromkeys(message.sender for message in MESSAGES)
    lines = ['VERSION "1"', "", "NS_ :", "", "BS_:", "", f"BU_: {' '.join(nodes)}", ""]
    for message in MESSAGES:
        lines += [*_definition(message), ""]
    bits = ", ".join(f"{bit} {name}" for bit, name in enumerate(FAULTS))
    lines += [
        f'CM_ "{_COMMENT}";',
        f'CM_ SG_ {STATUS.id} faults "A bit for each fault that is present: {bits}.";',
        'BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;',
        'BA_DEF_DEF_ "GenMsgCycleTime" 0;',
        *(f'BA_ "GenMsgCycleTime" BO_ {message.id} {message.period_ms};' for message in MESSAGES),
        *(line for message in MESSAGES for line in _labels(message)),
    ]
    return "\n".join(lines) + "\n"


def _definition(message: Message) -> Iterator[str]:
    yield f"BO_ {message.id} {message.name}: 8 {message.sender}"
    receiver = "Vehicle" if message.sender == "ECU" else "ECU"
    checks = ((COUNTER_BIT, Field("counter", 4)), (COUNTER_BIT + 4, Field("checksum", 8)))
    for start, field in (*zip(message.starts, message.fields, strict=True), *checks):
        unit = _UNITS.get(field.word.rpartition("_")[2], "")
        yield (
            f" SG_ {field.word} : {start}|{field.width}@1{'-' if field.signed else '+'}"
            f" ({field.scale},0) [{-field.sign * field.scale}|{field.most * field.scale}]"
            f' "{unit}" {receiver}'
        )


def _labels(message: Message) -> Iterator[str]:
    for field in message.fields:
        if field.optional:
            yield f'VAL_ {message.id} {field.word} {-field.sign} "unknown" ;'
        elif field.word.endswith("_class"):
            labels = " ".join(f'{raw} "{name}"' for raw, name in enumerate(OBJECT_CLASSES))
            yield f"VAL_ {message.id} {field.word} {labels} ;"


if __name__ == "__main__":
    print(dbc(), end="")
