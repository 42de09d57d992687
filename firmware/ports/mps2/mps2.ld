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
    .vectors : { KEEP(*(.vectors)) } > FLASH
    /* The MPU forbids all below, which catches null pointers. A debugger also finds the functions
     * that the linker dropped at address 0, and would mistake code there for theirs. */
    .text 64K : { *(.text* .rodata*) } > FLASH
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
