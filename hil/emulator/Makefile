# Bare-metal MicroPython for QEMU's mps2-an385. brakeguard.targets.emulator runs this, with
# MICROPYTHON_DIR set. The code is for a Cortex-M0+, so that instruction counts are a Pico's.
include $(MICROPYTHON_DIR)/py/mkenv.mk
CROSS_COMPILE = arm-none-eabi-
MICROPY_ROM_TEXT_COMPRESSION = 0
include $(TOP)/py/py.mk

CPU = -mcpu=cortex-m0plus -mthumb
CFLAGS += -I. -I$(TOP) -I$(BUILD) $(CPU) -std=gnu99 -Os -DNDEBUG -ffunction-sections -fdata-sections
LDFLAGS += $(CPU) -nostartfiles -T memory.ld -Wl,--gc-sections --specs=nano.specs --specs=nosys.specs

SRC_C = main.c files.c modmps2.c
SRC_QSTR += $(SRC_C)
OWN_O = $(addprefix $(BUILD)/,$(SRC_C:.c=.o))
OBJ = $(PY_CORE_O) $(OWN_O)
$(OWN_O): CFLAGS += $(OWN_WARNINGS)

all: $(BUILD)/micropython.elf

$(BUILD)/micropython.elf: $(OBJ)
	$(Q)$(CC) $(LDFLAGS) -o $@ $^

include $(TOP)/py/mkrules.mk
