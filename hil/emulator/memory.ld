/* QEMU loads every section where it runs, and starts with all other memory zero. */
MEMORY {
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 2M
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 256K
}

stack_top = ORIGIN(RAM) + LENGTH(RAM);
heap_bytes = ORIGIN(CODE) + LENGTH(CODE);
bundle = heap_bytes + 4;

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .data : { *(.data .data.*) } > RAM
    .bss : { *(.bss .bss.* COMMON) end = .; } > RAM
    heap = ALIGN(16);
}
