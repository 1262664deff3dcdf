"""The dossier of UN R131, Annex 4, section 3. Its headings carry that section's numbers."""

from collections.abc import Sequence

from brakeguard.dossier import analysis, concept, functions, layout, traceability
from brakeguard.dossier.analysis import Campaign
from brakeguard.model.vehicle import Vehicle
from brakeguard.report.declarations import calibration
from brakeguard.report.markup import Html, facts, page, section, signature, tag
from brakeguard.spec.faults import fitted

_SCOPE = (
    "This is the documentation that UN R131, Annex 4, section 3 asks for, numbered as there. The "
    "system is one ECU with brake assist and an advanced emergency braking system (AEBS). Every "
    "measured figure comes from a model of the vehicle; none comes from a real one. Sections 3.1 "
    "to 3.4.3 are the formal package of 3.1.1 (a), and 3.4.4 is the analysis of 3.1.1 (b). "
    "R131 itself covers only M2, M3, N2 and N3."
)


def as_html(vehicle: Vehicle, campaign: Campaign) -> str:
    parts = {
        "3.1 Periodic inspection": concept.inspection(),
        "3.2 Functions": functions.description(vehicle),
        "3.2.1 Inputs": functions.inputs(),
        "3.2.2 Outputs": functions.outputs(vehicle),
        "3.2.3 Limits of operation": functions.limits(vehicle),
        "3.3.1 and 3.3.2 Units": layout.units(vehicle),
        "3.3.3 Connections": layout.connections(),
        "3.3.4 Messages and priorities": layout.priorities(),
        "3.3.5 Identification": layout.identification(vehicle),
        "3.4.1 Operation without a fault": concept.without_fault(),
        "3.4.2 Software": concept.software(vehicle),
        "3.4.3 Operation with a fault": concept.with_fault(vehicle),
        "3.4.4 Failure analysis": analysis.failure_modes(vehicle),
        "4.1.2 Measured reactions": analysis.measured(campaign),
        "Traceability": traceability.tables(),
        "Vehicle and calibration": calibration([vehicle]),
    }
    subject = (
        ("Vehicle", f"{vehicle.name}, category {vehicle.category}, {vehicle.brakes} brakes"),
        ("Functions fitted", functions.named(fitted(vehicle))),
    )
    return page(
        "Safety dossier",
        tag("p", _SCOPE),
        facts(subject),
        analysis.headline(campaign),
        _contents(list(parts)),
        *(
            tag("div", section(title, body), id=f"s{place}")
            for place, (title, body) in enumerate(parts.items())
        ),
        signature(),
    )


def _contents(titles: Sequence[str]) -> Html:
    links = (tag("a", title, href=f"#s{place}") for place, title in enumerate(titles))
    return tag("nav", *links)
