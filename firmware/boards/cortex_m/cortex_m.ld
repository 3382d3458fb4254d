/* The memory map of every Cortex-M board. The names in capitals come from the board's JSON file. */
MEMORY {
    CODE (rx) : ORIGIN = CODE_ADDRESS, LENGTH = CODE_BYTES
    RAM (rw)  : ORIGIN = RAM_ADDRESS, LENGTH = RAM_BYTES
}
ENTRY(reset_handler)

/* The store is in no loaded section, so that neither an upload nor a reset touches it. */
store_start = STORE_ADDRESS;
store_size = STORE_BYTES;
image_start = ORIGIN(CODE);
ram_start = ORIGIN(RAM);
stack_top = ORIGIN(RAM) + LENGTH(RAM);

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > CODE
    .noinit (NOLOAD) : {
        . += STORE_ADDRESS == RAM_ADDRESS ? STORE_BYTES : 0;
        *(.noinit) . = ALIGN(4);
    } > RAM
    .data : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } > RAM AT > CODE
    .bss (NOLOAD) : { bss_start = .; *(.bss*) *(COMMON) . = ALIGN(4); bss_end = .; } > RAM
    /DISCARD/ : { *(.ARM.exidx*) }
}

data_image = LOADADDR(.data);
image_size = SIZEOF(.text) + SIZEOF(.data);
