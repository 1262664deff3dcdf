"""The core as an FMI 2.0 co-simulation FMU."""

import tempfile
import uuid
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from brakeguard.core import fields
from brakeguard.export.c_sources import CALIBRATION, exported_files
from brakeguard.export.variables import Variable, variables
from brakeguard.files import replacing
from brakeguard.model.text import printable
from brakeguard.model.vehicle import Vehicle
from brakeguard.sources import LICENSE
from brakeguard.toolchain import desktop, tools
from brakeguard.version import VERSION

_MODEL = "brakeguard"
_STRUCTS = {"object": "bg_object_t", "output": "bg_output_t"}


def write_fmu(vehicle: Vehicle, path: Path, platforms: Sequence[str] = ()) -> None:
    """`platforms` are keys of `desktop.PLATFORMS`. With none, it is for this machine."""
    table = variables()
    files = exported_files(vehicle)
    own = [
        *Path(__file__).parent.glob("*.[ch]"),
        *Path(fields.__file__).parent.glob("reports.[ch]"),
    ]
    files |= {each.name: each.read_bytes() for each in sorted(own)}
    guid = str(uuid.UUID(tools.digest([*files.values(), repr(table).encode()])[:32]))
    files["fmu_model.c"] = _model_source(table, guid).encode()
    members = {
        "modelDescription.xml": _description(vehicle, table, guid),
        "documentation/licenses/license.txt": LICENSE.read_bytes(),
        **_binaries(files, platforms or [desktop.this_platform()]),
    }
    with replacing(path) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def _binaries(files: Mapping[str, bytes], platforms: Iterable[str]) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory(prefix="brakeguard-") as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        libraries = {
            each: desktop.shared_library(Path(scratch), _MODEL, each) for each in platforms
        }
        return {f"binaries/{each}/{lib.name}": lib.read_bytes() for each, lib in libraries.items()}


def _model_source(table: Sequence[Variable], guid: str) -> str:
    rows = []
    for each in table:
        offset = f"offsetof({_STRUCTS.get(each.role, 'bg_input_t')}, {each.field.name})"
        row = f"FMU_{each.role.upper()}, {each.slot}, {offset}, {_field_source(each.field)}"
        rows.append(f"    {{{row}}},\n")
    object_fields = ", ".join(map(_field_source, fields.OBJECTS))
    return (
        f'#include "fmu.h"\n#include "{CALIBRATION}"\n\n'
        f"#if {len(table)} > FMU_MOST_VARIABLES\n#error too many variables\n#endif\n\n"
        f"const fmu_variable_t FMU_VARIABLES[] = {{\n{''.join(rows)}}};\n"
        f'const fmu_model_t FMU_MODEL = {{"{guid}", &BG_CALIBRATION, BG_TICK_MS, '
        f"{{{object_fields}}}, {len(table)}}};\n"
    )


def _field_source(field: fields.Field) -> str:
    return f"{{{field.signal.step}, {field.scale}, {field.least}, {field.most}, {field.neutral}}}"


def _description(vehicle: Vehicle, table: Sequence[Variable], guid: str) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=_MODEL,
        guid=guid,
        description=f"Brake assist and AEBS, calibrated for {printable(vehicle.name)}. "
        "A prototype, not for use on public roads.",
        version=VERSION,
        license="MIT",
        generationTool=f"brakeguard {VERSION}",
    )
    SubElement(
        root,
        "CoSimulation",
        modelIdentifier=_MODEL,
        canHandleVariableCommunicationStepSize="true",
        canGetAndSetFMUstate="true",
    )
    units = SubElement(root, "UnitDefinitions")
    for unit in sorted({each.field.signal.unit for each in table} - {""}):
        SubElement(units, "Unit", name=unit)
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    SubElement(root, "DefaultExperiment", startTime="0", stepSize=str(vehicle.tick_ms / 1000))
    SubElement(root, "ModelVariables").extend(map(_variable, table, range(len(table))))
    structure = SubElement(root, "ModelStructure")
    for listing in ("Outputs", "InitialUnknowns"):
        parent = SubElement(structure, listing)
        for number, each in enumerate(table, 1):
            if each.role == "output":
                # An output changes only in a step, so closing a loop makes no algebraic one.
                SubElement(parent, "Unknown", index=str(number), dependencies="")
    indent(root)
    content: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return content


def _variable(variable: Variable, reference: int) -> Element:
    signal = variable.field.signal
    is_input = variable.role != "output"
    element = Element(
        "ScalarVariable",
        name=variable.name,
        valueReference=str(reference),
        description=signal.meaning,
        causality="input" if is_input else "output",
        variability="continuous" if is_input and signal.kind == "level" else "discrete",
    )
    real = SubElement(element, "Real", {"unit": signal.unit} if signal.unit else {})
    if is_input:
        real.set("start", "0")
    return element
