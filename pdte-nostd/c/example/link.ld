INCLUDE memory.x
ENTRY(reset)
_stack_start = ORIGIN(RAM) + LENGTH(RAM);

SECTIONS
{
  .text : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) . = ALIGN(8); } > FLASH
  .data : { __sdata = .; *(.data .data.*) . = ALIGN(4); __edata = .; } > RAM AT > FLASH
  .bss (NOLOAD) : { __sbss = .; *(.bss .bss.* COMMON) . = ALIGN(4); __ebss = .; } > RAM
  __sidata = LOADADDR(.data);
  /DISCARD/ : { *(.ARM.exidx .ARM.exidx.*) }
}
