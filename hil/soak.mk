# Simulated hours of driving through one ECU. docs/dossier.md says what is checked.
SOAK_HOURS ?= 24
SOAK_EMULATOR_HOURS ?= 1

.PHONY: soak lint-soak
lint: lint-soak

soak: $(VENV)/.built tools
	$(BIN)/python hil/soak.py --hours $(SOAK_HOURS) --emulator-hours $(SOAK_EMULATOR_HOURS)

lint-soak: dev
	$(BIN)/mypy hil/soak.py
