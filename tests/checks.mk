# How thorough the tests are; see docs/verification.md.
MEASURE := PYTHONPATH=tests $(BIN)/python -m mutation

.PHONY: coverage mutate mutate-core mutate-rules lint-mutation
test: coverage
lint: lint-mutation

coverage: dev
	$(MEASURE).branches

mutate: mutate-core mutate-rules

mutate-core mutate-rules: mutate-%: dev
	$(MEASURE) $*

lint-mutation: dev
	MYPYPATH=tests $(BIN)/mypy --package mutation --exclude /test_
