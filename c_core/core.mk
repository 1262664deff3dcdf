# Verification of the core; see docs/verification.md.
FUZZ_DRIVES ?= 100000
FUZZ_STREAMS ?= 30000
VERIFY := PYTHONPATH=tests $(BIN)/python -m c_core.verification

.PHONY: prove sanitize fuzz exact lint-core
test: sanitize
lint: lint-core

prove: dev
	@.ci/install-tools prove
	c_core/proof/prove
	$(BIN)/pytest -q -n auto tests/c_core/verification/planted_proofs.py

sanitize: dev
	$(VERIFY).sanitized

fuzz: dev
	$(VERIFY).search $(FUZZ_DRIVES)
	FUZZ_STREAMS=$(FUZZ_STREAMS) $(BIN)/pytest -q tests/firmware/test_link_fuzz.py

exact: dev
	$(VERIFY).exact

# Beside MISRA, the core must link for a Cortex-M0 with nothing but libgcc, even in a hosted build.
lint-core: dev tools
	@mkdir -p build
	c_core/proof/misra
	arm-none-eabi-gcc $(WARNINGS) -mcpu=cortex-m0plus -mthumb -Os -nostdlib \
		-Ic_core/include $(CORE_C) -lgcc -Wl,--entry=bg_step -o build/core.elf
