/* Arm's MPS2 board with the AN386 image, as QEMU has it. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}
ENTRY(on_reset)

/* The stack comes first in RAM, so that an overflow faults and spoils no variable. */
stack_bottom = ORIGIN(RAM);
stack_top = stack_bottom + 32K;

SECTIONS {
    .text : {
        KEEP(*(.vectors))
        . = 256; /* the MPU forbids all up to here, which catches null pointers */
        *(.text* .rodata*)
    } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .data stack_top : ALIGN(8) {
        data_start = .;
        *(.data*)
        data_end = .;
    } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    .bss : ALIGN(8) {
        bss_start = .;
        *(.bss* COMMON)
        . = ALIGN(8);
        bss_end = .;
    } > RAM
}
