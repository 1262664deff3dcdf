# Checks of the firmware: its Python against MicroPython's own stubs, and its C.
# boards.mk installs the stubs.
STUBS := $(VENV)/stubs/rp2
TABLES := build/firmware
NATIVE_C := $(wildcard firmware/native/*.c)
# MicroPython's headers allow no more than these.
PORT_WARNINGS := -Wall -Wextra -Wno-unused-parameter -Werror

.PHONY: lint-firmware
lint: lint-firmware

lint-firmware: dev tools $(STUBS)/.installed
	@mkdir -p $(TABLES)
	$(BIN)/python -m brakeguard.spec.tables > $(TABLES)/tables.py
	MYPYPATH=firmware:hil/emulator:$(TABLES):$(STUBS) $(BIN)/mypy --config-file firmware/mypy.ini \
		--custom-typeshed-dir $(STUBS) $(filter-out %/viper.py,$(wildcard firmware/*.py)) hil/emulator/*.py
	arm-none-eabi-gcc $(WARNINGS) -Ic_core/include -ffreestanding -fsyntax-only $(NATIVE_C)
	$(BIN)/python -c 'from brakeguard.toolchain.micropython import image; image("$(PORT_WARNINGS)")'
	cppcheck --quiet --std=c99 --enable=warning,style,performance,portability --error-exitcode=1 \
		--inline-suppr -Ic_core/include '-DMP_REGISTER_MODULE(name,module)=' \
		$(NATIVE_C) hil/emulator/*.c
