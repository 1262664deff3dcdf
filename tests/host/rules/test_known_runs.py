import json


def test_every_known_run_gets_its_verdict_and_values(data, cli, monkeypatch):
    monkeypatch.chdir(data / "known-runs")
    cases = json.loads((data / "known-runs" / "expected.json").read_text())
    wrong = []
    for case in cases:
        status, out, _ = cli("check", *case["args"], "--json")
        [result] = json.loads(out)["results"]
        values_agree = all(
            abs(result["values"][name] - expected["value"]) <= expected["tolerance"]
            for name, expected in case["values"].items()
        )
        verdict = {0: "pass", 1: "fail", 3: "invalid"}[status]
        if not (values_agree and verdict == result["verdict"] == case["verdict"]):
            wrong.append((case["why"], result["verdict"], result["values"]))
    assert len(cases) >= 42
    assert wrong == []
