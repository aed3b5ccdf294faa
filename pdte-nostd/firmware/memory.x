/* The budgets, in which an image has to link. RAM_BYTES is given on the linker's command line. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 96000
  RAM   : ORIGIN = 0x20000000, LENGTH = RAM_BYTES
}

ASSERT(__ebss + 12000 <= ORIGIN(RAM) + LENGTH(RAM), "the statics leave less than 12 KB for the stack");
