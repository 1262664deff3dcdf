# Stores the outputs of the regression runs. Review the difference before you commit it.
.PHONY: baselines
baselines: $(VENV)/.built
	@set -e; for vehicle in hil/regression/*/*.toml; do \
		set=$$(dirname $$vehicle); \
		$(BIN)/brakeguard replay $$set/runs --vehicle $$vehicle --target firmware \
			--baseline $$set/baselines --update-baseline; \
	done
