//! Tables of FlatBuffers, by the numbers of their fields. The crate's verifier finds each and checks its bounds.

use std::cell::RefCell;

use flatbuffers::{InvalidFlatbuffer, Verifier, VerifierOptions, field_index_to_field_offset};

use crate::Error;

/// Tables may share their contents. So all that is read, with each table's index for each of its fields, is held to
/// this many times the buffer.
const MOST_READINGS: usize = 64;

pub fn broken() -> Error {
    Error::model("its .cbm is broken or cut short".into())
}

#[derive(Clone, Copy)]
pub struct Table<'a> {
    bytes: &'a [u8],
    verifier: &'a dyn Fn(Request) -> Result<Option<usize>, InvalidFlatbuffer>,
    start: usize,
}

enum Request {
    /// Where a table has a field.
    Field { table: usize, field: u16 },
    /// Whether some bytes are there.
    Bytes { start: usize, length: usize },
}

/// Gives `read` the root of a buffer.
pub fn with_root<T>(bytes: &[u8], read: impl FnOnce(Table) -> Result<T, Error>) -> Result<T, Error> {
    let max_apparent_size = bytes.len().saturating_mul(MOST_READINGS);
    let options = VerifierOptions { max_tables: usize::MAX, max_apparent_size, ..VerifierOptions::default() };
    let verifier = RefCell::new(Verifier::new(&options, bytes));
    let verifier = &|request| match request {
        Request::Field { table, field } => {
            let mut verifier = verifier.borrow_mut();
            let mut table = verifier.visit_table(table)?;
            let place = table.deref(field_index_to_field_offset(field));
            table.finish();
            place
        }
        Request::Bytes { start, length } => {
            verifier.borrow_mut().range_in_buffer(start, length).map(|()| None)
        }
    };
    read(Table { bytes, verifier, start: 0 }.table_at(0)?)
}

impl<'a> Table<'a> {
    fn ask(self, request: Request) -> Result<Option<usize>, Error> {
        (self.verifier)(request).map_err(|_| broken())
    }

    fn place(self, field: u16) -> Result<Option<usize>, Error> {
        self.ask(Request::Field { table: self.start, field })
    }

    fn bytes_at(self, start: usize, length: usize) -> Result<&'a [u8], Error> {
        self.ask(Request::Bytes { start, length }).map(|_| &self.bytes[start..start + length])
    }

    fn array_at<const BYTES: usize>(self, place: usize) -> Result<[u8; BYTES], Error> {
        self.bytes_at(place, BYTES)?.try_into().map_err(|_| broken())
    }

    /// Where the offset at a place points.
    fn follow(self, place: usize) -> Result<usize, Error> {
        Ok(place.saturating_add(u32::from_le_bytes(self.array_at(place)?) as usize))
    }

    fn table_at(self, place: usize) -> Result<Self, Error> {
        Ok(Self { start: self.follow(place)?, ..self })
    }

    /// The start and the length of a vector. An absent one is empty.
    fn vector(self, field: u16) -> Result<(usize, usize), Error> {
        let Some(place) = self.place(field)? else { return Ok((0, 0)) };
        let start = self.follow(place)?;
        let length = u32::from_le_bytes(self.array_at(start)?) as usize;
        Ok((start + 4, length))
    }

    pub fn has(self, field: u16) -> Result<bool, Error> {
        Ok(self.place(field)?.is_some())
    }

    /// A number, unless the table leaves it at its default.
    pub fn number<T, const BYTES: usize>(
        self,
        field: u16,
        read: fn([u8; BYTES]) -> T,
    ) -> Result<Option<T>, Error> {
        self.place(field)?.map(|place| self.array_at(place).map(read)).transpose()
    }

    /// A vector of numbers or of structs.
    pub fn items<const BYTES: usize>(self, field: u16) -> Result<&'a [[u8; BYTES]], Error> {
        let (start, length) = self.vector(field)?;
        Ok(self.bytes_at(start, length.saturating_mul(BYTES))?.as_chunks().0)
    }

    pub fn bytes(self, field: u16) -> Result<&'a [u8], Error> {
        Ok(self.items::<1>(field)?.as_flattened())
    }

    pub fn text(self, field: u16) -> Result<&'a str, Error> {
        str::from_utf8(self.bytes(field)?).map_err(|_| Error::model("a name in its .cbm is not UTF-8".into()))
    }

    pub fn table(self, field: u16) -> Result<Self, Error> {
        self.table_at(self.place(field)?.ok_or_else(broken)?)
    }

    pub fn tables(self, field: u16) -> Result<Vec<Self>, Error> {
        let (start, length) = self.vector(field)?;
        (0..length).map(|index| self.table_at(start + 4 * index)).collect()
    }
}
