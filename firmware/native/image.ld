/* A flat image that starts with its entry. Nothing relocates it, so it may hold no addresses. */
ENTRY(entry)

SECTIONS {
    .text LOAD_ADDRESS : { KEEP(*(.entry)) *(.text .text.* .rodata .rodata.*) }
    .writable : { *(.data .data.* .bss .bss.* COMMON .got .got.*) }
    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}

ASSERT(SIZEOF(.writable) == 0, "the native module may have no variables and no tables of pointers")
