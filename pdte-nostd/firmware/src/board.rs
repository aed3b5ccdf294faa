//! The three things that a port replaces: the link, the random generator and the store.
//!
//! QEMU's MPS2 board has no generator and no flash, and its UART moves one byte for each turn of
//! the emulator's main loop. So all three are files of the host here, reached by semihosting.

use core::ffi::CStr;

use cortex_m_semihosting::{nr, syscall};
use embedded_io::{ErrorKind, ErrorType, Read, Write};
use rand_core::{CryptoRng, RngCore, impls};

struct HostFile(usize);

impl HostFile {
    fn open(name: &CStr, mode: usize) -> Option<Self> {
        // SAFETY: the host reads the name, which ends in NUL and has this length.
        let handle = unsafe { syscall!(OPEN, name.as_ptr(), mode, name.count_bytes()) };
        (handle != usize::MAX).then_some(Self(handle))
    }

    fn read(&self, buffer: &mut [u8]) -> usize {
        // SAFETY: the host writes within the buffer, and answers with the bytes that it left.
        buffer.len().saturating_sub(unsafe { syscall!(READ, self.0, buffer.as_mut_ptr(), buffer.len()) })
    }

    fn write(&self, bytes: &[u8]) -> usize {
        // SAFETY: the host reads within the slice, and answers with the bytes that it left.
        bytes.len().saturating_sub(unsafe { syscall!(WRITE, self.0, bytes.as_ptr(), bytes.len()) })
    }
}

/// The byte stream to the server. A HAL's UART or socket has these two traits already.
pub struct Link {
    input: Option<HostFile>,
    output: Option<HostFile>,
}

impl Link {
    pub fn open() -> Self {
        Self {
            input: HostFile::open(c"/dev/stdin", nr::open::R_BINARY),
            output: HostFile::open(c"/dev/stdout", nr::open::W_TRUNC_BINARY),
        }
    }
}

impl ErrorType for Link {
    type Error = ErrorKind;
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, ErrorKind> {
        self.input.as_ref().map(|input| input.read(buffer)).ok_or(ErrorKind::NotConnected)
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, ErrorKind> {
        self.output.as_ref().map(|output| output.write(bytes)).ok_or(ErrorKind::NotConnected)
    }

    fn flush(&mut self) -> Result<(), ErrorKind> {
        Ok(())
    }
}

/// THE HARDWARE GENERATOR GOES HERE: use the HAL's TRNG, or a DRBG seeded from it.
///
/// This one reads a file that the host fills afresh from its operating system for each run. Never
/// put a constant, a serial number or a clock in its place: whoever guesses it reads every query.
pub struct Generator(Option<HostFile>);

impl Generator {
    pub fn open() -> Self {
        Self(HostFile::open(c"entropy", nr::open::R_BINARY))
    }
}

impl RngCore for Generator {
    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        // A generator that fails has to stop the device, not hand out zeros.
        assert!(self.0.as_ref().is_some_and(|file| file.read(bytes) == bytes.len()));
    }

    fn next_u32(&mut self) -> u32 {
        impls::next_u32_via_fill(self)
    }

    fn next_u64(&mut self) -> u64 {
        impls::next_u64_via_fill(self)
    }
}

impl CryptoRng for Generator {}

/// The bytes that outlive a reset. On a device the secret needs read-protected flash, or a secure element.
pub struct Store;

impl Store {
    pub fn load<const BYTES: usize>(name: &CStr) -> Option<[u8; BYTES]> {
        let mut bytes = [0; BYTES];
        (HostFile::open(name, nr::open::R_BINARY)?.read(&mut bytes) == BYTES).then_some(bytes)
    }

    pub fn save(name: &CStr, bytes: &[u8]) {
        assert!(
            HostFile::open(name, nr::open::W_TRUNC_BINARY)
                .is_some_and(|file| file.write(bytes) == bytes.len())
        );
    }
}
