# Each board's files against the stubs of its own MicroPython port.
STUBS_VERSION := 1.29.0.post1
BOARD_SHARED := firmware/boot/*.py firmware/console.py \
	$(addprefix firmware/drivers/,can.py slots.py watchdog.py wired.py)

rp2_FILES := $(wildcard firmware/boards/pico*.py) \
	$(addprefix firmware/drivers/,mcp2515.py pico_family.py rp2_spi.py)
stm32_FILES := firmware/boards/nucleo_f446re.py firmware/boards/pyboard.py \
	$(addprefix firmware/drivers/,journal.py machine_can.py)
PORT_LINTS := lint-port-rp2 lint-port-stm32

.PHONY: lint-boards $(PORT_LINTS)
lint: lint-boards
lint-boards: $(PORT_LINTS)

$(PORT_LINTS): lint-port-%: dev $(VENV)/stubs/%/.installed
	MYPYPATH=firmware:firmware/drivers:$(VENV)/stubs/$* $(BIN)/mypy \
		--config-file firmware/boards.ini --custom-typeshed-dir $(VENV)/stubs/$* \
		--cache-dir .mypy_cache/$* $(BOARD_SHARED) $($*_FILES)

$(VENV)/stubs/%/.installed: firmware/boards.mk | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --upgrade --target $(@D) \
		micropython-$*-stubs==$(STUBS_VERSION)
	@touch $@
