//! What the targets share.

mod walk;

use sha2::{Digest, Sha256};
pub use walk::{walk, walk_file};

/// Makes a message's checksum right, which a fuzzer would never manage.
pub fn reseal(message: &mut [u8]) {
    if let Some((covered, checksum)) = message.split_last_chunk_mut::<16>() {
        checksum.copy_from_slice(&Sha256::digest(covered)[..16]);
    }
}
