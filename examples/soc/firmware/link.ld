/* Everything stands in one memory of `memory_bytes` at address 0, with the stack at its end. */
SECTIONS {
    .text 0 : { KEEP(*(.start)) *(.text*) }
    .data : { *(.rodata* .srodata* .data* .sdata*) }
    .bss : ALIGN(4) { bss_start = .; *(.sbss* .bss*) . = ALIGN(4); bss_end = .; }
    stack_top = memory_bytes;
    ASSERT(bss_end + 2048 <= stack_top, "the firmware does not fit the memory")
    /DISCARD/ : { *(.eh_frame*) }
}
