# Checks of the firmware: its Python against MicroPython's own stubs, and its C.
# boards.mk installs the stubs.
STUBS := $(VENV)/stubs/rp2
NATIVE_C := $(wildcard firmware/native/*.c)
# MicroPython's headers allow no more than these.
PORT_WARNINGS := -Wall -Wextra -Wno-unused-parameter -Werror

.PHONY: tables lint-firmware
lint: lint-firmware

tables: $(VENV)/.built
	$(BIN)/python -m brakeguard.spec.tables > firmware/tables.py
	$(BIN)/python -m brakeguard.spec.dbc > firmware/brakeguard.dbc

lint-firmware: dev tools $(STUBS)/.installed
	MYPYPATH=firmware:hil/emulator:$(STUBS) $(BIN)/mypy --config-file firmware/mypy.ini \
		--custom-typeshed-dir $(STUBS) $(filter-out %/viper.py,$(wildcard firmware/*.py)) hil/emulator/*.py
	arm-none-eabi-gcc $(WARNINGS) -Ic_core/include -Ic_core/codec -ffreestanding -fsyntax-only $(NATIVE_C)
	$(BIN)/python -c 'from brakeguard.toolchain.micropython import image; image("$(PORT_WARNINGS)")'
	cppcheck --quiet --std=c99 --enable=warning,style,performance,portability --error-exitcode=1 \
		--inline-suppr -Ic_core/include -Ic_core/codec '-DMP_REGISTER_MODULE(name,module)=' \
		$(NATIVE_C) hil/emulator/*.c
