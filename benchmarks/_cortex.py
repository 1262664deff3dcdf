"""The core alone, built for armv6m and run in an emulator that counts its instructions."""

import re
import subprocess
from collections import Counter
from functools import cache
from pathlib import Path

import unicorn
from unicorn import arm_const

from brakeguard.core.binding import calibration_for, ffi
from brakeguard.model.vehicle import Vehicle
from brakeguard.sources import C_CORE

_FLAGS = ("-std=c99", "-mcpu=cortex-m0plus", "-mthumb", "-Os", "-ffreestanding", "-nostdlib")

# The emulated memory. The code starts at 0, and a call returns to _HALT.
_HALT, _CORE, _INPUT, _OUTPUT, _STACK_END, _STACK_TOP = range(0x8000, 0x14000, 0x2000)
_ARGUMENTS = [getattr(arm_const, f"UC_ARM_REG_R{number}") for number in range(4)]
_THUMB = 1


class Image:
    """The linked core, with what it takes from libgcc."""

    def __init__(self, folder: Path) -> None:
        elf, flat = folder / "core.elf", folder / "core.bin"
        sources = sorted(C_CORE.glob("src/*.c"))
        link = ("-lgcc", "-Wl,-Ttext=0,--entry=bg_step", "-o", elf)
        _tool("gcc", *_FLAGS, "-I", C_CORE / "include", *sources, *link)
        _tool("objcopy", "-O", "binary", elf, flat)
        self.code = flat.read_bytes()
        self.entries: dict[str, int] = {}
        self.function_at: dict[int, str] = {}
        self._listings: dict[str, str] = {}
        listing = _tool("objdump", "-d", "--no-show-raw-insn", elf)
        for entry, name, body in re.findall(r"^(\w+) <(.+)>:\n((?:.+\n)+)", listing, re.MULTILINE):
            self.entries[name] = int(entry, 16)
            self._listings[name] = self._listings.get(name, "") + body
            for address in re.findall(r"^ *(\w+):", body, re.MULTILINE):
                self.function_at[int(address, 16)] = name

    def deepest_stack(self, name: str) -> int:
        """The bytes of the deepest chain of calls in the machine code, whether it runs or not."""
        body = self._listings[name]
        if re.search(r"\tblx\t|\t(add|mov)\tsp, r", body):
            raise SystemExit(f"{name} calls or moves its stack through a register: no bound")
        pushed = sum(4 * len(each.split(",")) for each in re.findall(r"\tpush\t\{(.+)\}", body))
        reserved = sum(int(each) for each in re.findall(r"\tsub\tsp, #(\d+)", body))
        callees = set(re.findall(r"\tb[\w.]*\t\w+ <([^+>]+)", body)) - {name}
        return pushed + reserved + max(map(self.deepest_stack, callees), default=0)


class Cortex:
    """A core on the emulator. `profile` adds up its instructions by function."""

    def __init__(self, image: Image, vehicle: Vehicle) -> None:
        self._image = image
        self.vehicle = vehicle
        self._blocks: list[tuple[int, int]] = []
        self._length = cache(self._instructions_in)
        self.profile: Counter[str] = Counter()
        self.stack_bytes = 0
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.mem_map(0, _STACK_TOP)
        self._cpu.mem_write(0, image.code)
        self._cpu.hook_add(unicorn.UC_HOOK_BLOCK, self._enter_block)

    def start(self) -> None:
        self._cpu.mem_write(_INPUT, bytes(ffi.buffer(calibration_for(self.vehicle))))
        self._call("bg_init", _CORE, _INPUT, _OUTPUT)

    def step(self, now_us: int, inputs: bytes) -> int:
        """Returns the instructions that it took."""
        self._cpu.mem_write(_INPUT, inputs)
        self._call("bg_step", _CORE, now_us % 2**32, _INPUT, _OUTPUT)
        stack = bytes(self._cpu.mem_read(_STACK_END, _STACK_TOP - _STACK_END))
        self.stack_bytes = max(self.stack_bytes, len(stack.lstrip(b"\0")))
        before = self.profile.total()
        for address, size in self._blocks:
            self.profile[self._image.function_at[address]] += self._length(address, size)
        return self.profile.total() - before

    @property
    def output(self) -> bytes:
        return bytes(self._cpu.mem_read(_OUTPUT, ffi.sizeof("bg_output_t")))

    def _call(self, name: str, *arguments: int) -> None:
        for register, value in zip(_ARGUMENTS, arguments, strict=False):
            self._cpu.reg_write(register, value)
        self._cpu.reg_write(arm_const.UC_ARM_REG_SP, _STACK_TOP)
        self._cpu.reg_write(arm_const.UC_ARM_REG_LR, _HALT | _THUMB)
        self._blocks.clear()
        self._cpu.emu_start(self._image.entries[name] | _THUMB, _HALT)

    def _enter_block(self, _cpu: object, address: int, size: int, _data: object) -> None:
        if address != _HALT:
            self._blocks.append((address, size))

    def _instructions_in(self, address: int, size: int) -> int:
        return sum(each in self._image.function_at for each in range(address, address + size, 2))


def _tool(name: str, *arguments: str | Path) -> str:
    command = [f"arm-none-eabi-{name}", *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
