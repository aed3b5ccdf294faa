//! The measurements of `docs/firmware.md`. A product has no need of this file.

use core::ptr;

use cortex_m_semihosting::heprintln;

/// The board's first timer: control, value and reload.
const TIMER: *mut u32 = 0x4000_0000 as *mut u32;
/// Under `-icount shift=0` an instruction takes 1 ns, and the timer counts down at 25 MHz.
const INSTRUCTIONS_A_TICK: u64 = 40;
/// What `cortex-m-rt` fills the stack with at reset.
const PAINT: u32 = 0xcccc_cccc;
const RAM: usize = 0x2000_0000;

unsafe extern "C" {
    static _stack_start: u32;
    static _stack_end: u32;
    static __sidata: u32;
    static __sdata: u32;
    static __edata: u32;
}

/// Runs a step, and reports its instructions.
pub fn measure<T>(name: &str, step: impl FnOnce() -> T) -> T {
    // SAFETY: these are the timer's registers, and nothing else uses it.
    unsafe {
        [(2, u32::MAX), (1, u32::MAX), (0, 1)]
            .into_iter()
            .for_each(|(register, value)| TIMER.add(register).write_volatile(value))
    };
    let result = step();
    // SAFETY: as above.
    let ticks = u32::MAX - unsafe { TIMER.add(1).read_volatile() };
    heprintln!("{} {}", name, u64::from(ticks) * INSTRUCTIONS_A_TICK);
    result
}

/// Reports the image's size, the statics, and the deepest that the stack has been.
pub fn report_memory() {
    let (bottom, top) = ((&raw const _stack_end).addr(), (&raw const _stack_start).addr());
    // SAFETY: the linker script puts the stack between these two symbols.
    let is_used =
        |&address: &usize| unsafe { ptr::with_exposed_provenance::<u32>(address).read_volatile() } != PAINT;
    let deepest = (bottom..top).step_by(4).find(is_used).unwrap_or(top);
    let flash = (&raw const __sidata).addr() + (&raw const __edata).addr() - (&raw const __sdata).addr();
    heprintln!("flash {}\nstatics {}\nstack {}", flash, bottom - RAM, top - deepest);
}
