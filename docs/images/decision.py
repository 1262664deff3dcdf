"""Draws decision.svg from the core itself. Run it after a change to the rule or to car.toml."""

from pathlib import Path

from brakeguard import Ecu

SPEEDS_KMH = range(10, 91, 5)
LATENCY_S = 0.1


def onset_gaps_m(speed_kmh: float) -> tuple[float, float]:
    """The true gaps at which the warning and the braking start, for a stationary car."""
    ecu, speed_mps = Ecu("car"), speed_kmh / 3.6
    warned_m = 0.0
    for step in range(300):
        gap_m = speed_mps * (6 - step / 50)
        seen_m = gap_m + speed_mps * LATENCY_S
        out = ecu.step(step / 50, speed_kmh=speed_kmh, range_m=seen_m, range_rate_mps=-speed_mps)
        if out.warning_acoustic and not warned_m:
            warned_m = gap_m
        if out.brake_demand_mps2:
            return warned_m, gap_m
    raise AssertionError(f"no braking at {speed_kmh} km/h")


def last_chances_m(decel_mps2: float) -> list[float]:
    return [(kmh / 3.6) ** 2 / (2 * decel_mps2) + 0.2 * kmh / 3.6 for kmh in SPEEDS_KMH]


def x(speed_kmh: float) -> float:
    return round(60 + speed_kmh * 5.8, 1)


def y(gap_m: float) -> float:
    return round(330 - gap_m * 3.1, 1)


def text(at_x: float, at_y: float, words: object, anchor: str, colour: str = "#333") -> str:
    return f'<text x="{at_x}" y="{at_y}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def curve(label: str, colour: str, gaps_m: list[float], dashes: str = "none") -> str:
    points = " ".join(f"{x(kmh)},{y(gap)}" for kmh, gap in zip(SPEEDS_KMH, gaps_m, strict=True))
    style = f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"'
    # A dashed curve's label hangs lower, clear of the solid curve just above it.
    name = text(
        x(SPEEDS_KMH[-1]) + 8,
        y(gaps_m[-1]) + (2 if dashes == "none" else 12),
        label,
        "start",
        colour,
    )
    return f'<polyline points="{points}" {style}/>\n{name}'


def main() -> None:
    warnings, brakings = zip(*map(onset_gaps_m, SPEEDS_KMH), strict=True)
    parts = ['<rect width="780" height="375" fill="white"/>']
    for gap_m in range(0, 101, 20):
        parts.append(f'<path d="M{x(0)} {y(gap_m)}H{x(90)}" stroke="#ddd"/>')
        parts.append(text(x(0) - 8, y(gap_m) + 4, f"{gap_m} m", "end"))
    parts += [text(x(kmh), y(0) + 18, kmh, "middle") for kmh in range(0, 91, 10)]
    parts += [
        text(x(45), y(0) + 36, "speed towards a stationary car [km/h]", "middle"),
        curve("warning starts", "#b36b00", list(warnings)),
        curve("braking starts", "#b3261e", list(brakings)),
        curve("last chance, wet", "#555", last_chances_m(5), "10 4"),
        curve("last chance, dry", "#555", last_chances_m(9), "6 4"),
    ]
    head = 'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 780 375" font-family="sans-serif"'
    picture = "\n".join([f'<svg {head} font-size="13">', *parts, "</svg>\n"])
    Path(__file__).with_suffix(".svg").write_text(picture, encoding="utf-8")


if __name__ == "__main__":
    main()
