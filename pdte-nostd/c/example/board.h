/* What a port replaces. board.c has it for QEMU's MPS2 board, by semihosting. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>

#include "pdte.h"

/* The link to the server. */
ptrdiff_t link_read(void *context, uint8_t *buffer, size_t length);
ptrdiff_t link_write(void *context, const uint8_t *bytes, size_t length);

/* THE HARDWARE GENERATOR GOES HERE. Never put a constant, a serial number or a clock in its place. */
void board_random(void *context, uint8_t *buffer, size_t length);

/* The bytes that outlive a reset. The secret needs read-protected flash, or a secure element. */
bool store_load(const char *name, void *bytes, size_t length);
void store_save(const char *name, const void *bytes, size_t length);

/* The console, and a count of instructions. */
void print(const char *text, size_t length);
void print_number(uint64_t number, int digits);
void meter_start(void);
void meter_report(const char *step);

#endif
