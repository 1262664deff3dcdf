# The CAN codec is held to the core's checks; see docs/verification.md.
CODEC_C := $(wildcard c_core/codec/*.c)

.PHONY: prove-codec lint-codec
prove: prove-codec
lint: lint-codec
$(VENV)/.built: $(wildcard c_core/codec/*.[ch] firmware/native/calls.[ch])

prove-codec: dev
	@.ci/install-tools prove
	c_core/codec/proof/prove
	$(BIN)/pytest -q tests/codec/planted_proofs.py

lint-codec: dev tools
	@mkdir -p build
	c_core/codec/proof/misra
	arm-none-eabi-gcc $(WARNINGS) -mcpu=cortex-m0plus -mthumb -Os -ffreestanding -nostdlib \
		-Ic_core/include $(CODEC_C) -lgcc -Wl,--entry=bg_codec_receive -o build/codec.elf
