//! `pdte_client`, and the steps that take one.

use core::cell::Cell;
use core::ffi::{CStr, c_char, c_void};

use pdte_nostd::{Awaited, Client, KeyUpload, MESSAGE_LIMIT, Secret, Value, Workspace};

use crate::callbacks::{Callback, RandomFn, ReadFn, WriteFn};
use crate::memory::{Span, give, with_card};
use crate::status::{Details, Failure, guard};

const _: () = assert!(Awaited::BYTES == 21 && KeyUpload::BYTES == 136, "the header has these sizes");

#[repr(C)]
pub struct ClientParts {
    card: Span<u8>,
    secret: Option<&'static [u8; 32]>,
    workspace: Span<u32>,
    chunk: Span<u8>,
    message_limit: u64,
    origin: *const c_char,
    /// Only a step that takes no `const` client sets it.
    awaited: Cell<[u8; Awaited::BYTES]>,
}

#[repr(C)]
pub struct Upload {
    offset: u64,
    hash: [u8; 32],
    state: [u8; KeyUpload::BYTES],
}

unsafe fn with_client(
    parts: Option<&ClientParts>,
    error: *mut Details,
    step: impl FnOnce(&Client, &mut Workspace) -> Result<(), Failure>,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe {
        guard(error, || {
            let parts = parts.ok_or(Failure::NullPointer)?;
            with_card(Some(&parts.card), |card| {
                let mut secret = Secret::from_bytes(*parts.secret.ok_or(Failure::NullPointer)?);
                if !parts.origin.is_null() {
                    let origin =
                        CStr::from_ptr(parts.origin).to_str().ok().filter(|origin| !origin.is_empty());
                    secret = secret.for_origin(origin.ok_or(Failure::Origin)?, card);
                }
                let words = parts.workspace.at_most(card.workspace_words());
                let limit = if parts.message_limit == 0 { MESSAGE_LIMIT } else { parts.message_limit };
                let client = Client::new(card, &secret).with_message_limit(limit);
                let awaited = Awaited::from_bytes(&parts.awaited.get())?;
                client.set_awaited(awaited);
                let outcome = step(&client, &mut Workspace::new(words.zeroed()?, parts.chunk.zeroed()?));
                if client.awaited() != awaited {
                    parts.awaited.set(client.awaited().to_bytes());
                }
                outcome
            })
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_write_keys(
    client: Option<&ClientParts>,
    write: Option<WriteFn>,
    context: *mut c_void,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe {
        with_client(client, error, |client, workspace| {
            Ok(client.write_keys(workspace, &mut Callback::new(write, context)?)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_write_key_part(
    client: Option<&ClientParts>,
    upload: Option<&mut Upload>,
    start: u64,
    length: u64,
    write: Option<WriteFn>,
    context: *mut c_void,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe {
        with_client(client, error, |client, workspace| {
            let (upload, mut sink) = (upload.ok_or(Failure::NullPointer)?, Callback::new(write, context)?);
            let mut state = if upload.offset == 0 {
                client.start_upload()
            } else {
                KeyUpload::from_bytes(&upload.state)?
            };
            client.write_key_part(&mut state, start..start.saturating_add(length), workspace, &mut sink)?;
            *upload = Upload {
                offset: state.offset(),
                hash: state.hash().unwrap_or_default(),
                state: state.to_bytes(),
            };
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_encrypt(
    client: Option<&ClientParts>,
    values: *const Value,
    count: usize,
    random: Option<RandomFn>,
    write: Option<WriteFn>,
    context: *mut c_void,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe { pdte_encrypt_in_run(client, values, count, 0, 1, random, write, context, error) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_encrypt_in_run(
    client: Option<&ClientParts>,
    values: *const Value,
    count: usize,
    place: u32,
    is_last: i32,
    random: Option<RandomFn>,
    write: Option<WriteFn>,
    context: *mut c_void,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule. Any bits are a valid `Value`.
    unsafe {
        with_client(client, error, |client, workspace| {
            let values = Span(values.cast_mut(), count).shared()?;
            let (mut random, mut sink) = (Callback::new(random, context)?, Callback::new(write, context)?);
            Ok(client.encrypt_in_run(values, place, is_last != 0, &mut random, workspace, &mut sink)?)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_decrypt(
    client: Option<&ClientParts>,
    read: Option<ReadFn>,
    context: *mut c_void,
    totals: *mut u64,
    count: usize,
    rows: *mut usize,
    error: *mut Details,
) -> i32 {
    // SAFETY: the crate's rule.
    unsafe {
        with_client(client, error, |client, workspace| {
            let found = client.decrypt(
                workspace,
                &mut Callback::new(read, context)?,
                Span(totals, count).zeroed()?,
            )?;
            if rows.is_null() { Ok(()) } else { give(rows, found) }
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn pdte_finish_run(client: Option<&ClientParts>, error: *mut Details) -> i32 {
    let finish = || Ok(Awaited::from_bytes(&client.ok_or(Failure::NullPointer)?.awaited.get())?.finish()?);
    // SAFETY: the crate's rule.
    unsafe { guard(error, finish) }
}
