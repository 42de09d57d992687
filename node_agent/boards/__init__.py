"""Links whose MAC runs behind a stream of bytes: a C program, QEMU, or a board on a serial port."""
