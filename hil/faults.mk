# Every two faults together, in every phase. docs/dossier.md says what is checked.
PAIRS_TARGET ?= firmware

.PHONY: fault-pairs
fault-pairs: $(VENV)/.built
	$(BIN)/brakeguard simulate fault-pairs --vehicle car --target $(PAIRS_TARGET)
	$(BIN)/brakeguard simulate fault-pairs --vehicle truck --target $(PAIRS_TARGET)
