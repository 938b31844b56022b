//! Reading a file, record by record.

use crate::layout::{FRAME, SIGNATURE, VERSION, checksum};
use crate::{Decoder, Error, ensure};
use rayon::prelude::*;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// A file that is being loaded.
#[derive(Debug)]
pub struct Reader {
    file: BufReader<File>,
    /// The bytes that are not read yet.
    left: u64,
    /// The checksum that the last record states.
    checksum: u32,
    record: Record,
}

/// A record as the file has it. Its memory serves one after the other.
#[derive(Debug, Default)]
struct Record {
    room: Vec<u8>,
    length: usize,
    /// What the record before it states, and what it does itself.
    checksums: [u32; 2],
}

impl Record {
    /// Its fields, if its checksum is right.
    fn checked(&self) -> Result<&[u8], Error> {
        let (fields, [before, stated]) = (&self.room[..self.length], self.checksums);
        let own = checksum(before, [&(self.length as u64).to_le_bytes(), fields]);
        ensure(own == stated, "a checksum").map(|()| fields)
    }
}

impl Reader {
    /// The name of what the file at this `path` holds.
    pub fn content(path: &Path) -> Result<String, Error> {
        Ok(Self::open(path)?.1)
    }

    /// What `read` makes of a file with this `content`. It must take all records.
    pub fn load<R, E: From<Error>>(
        path: &Path,
        content: &str,
        read: impl FnOnce(&mut Self) -> Result<R, E>,
    ) -> Result<R, E> {
        let (mut reader, found) = Self::open(path)?;
        if found != content {
            return Err(Error::OtherContent { found, expected: content.into() }.into());
        }
        let result = read(&mut reader)?;
        ensure(reader.left == 0, "its length")?;
        Ok(result)
    }

    fn open(path: &Path) -> Result<(Self, String), Error> {
        let file = File::open(path)?;
        let (left, mut file, mut head) = (file.metadata()?.len(), BufReader::new(file), Vec::new());
        file.by_ref().take(SIGNATURE.len() as u64 + 4).read_to_end(&mut head)?;
        let (signature, version) = head.split_at(head.len().min(SIGNATURE.len()));
        if !SIGNATURE.starts_with(signature) {
            return Err(Error::Foreign);
        }
        match u32::from_le_bytes(version.try_into().map_err(|_| Error::CutShort)?) {
            0 => return Err(Error::Damaged("its version")),
            newer if newer > VERSION => return Err(Error::Newer(newer)),
            _ => {}
        }
        let (left, checksum) =
            (left.saturating_sub(head.len() as u64), checksum(0, [signature, version]));
        let mut reader = Self { file, left, checksum, record: Record::default() };
        let name = reader.record(|record| record.list())?;
        Ok((reader, String::from_utf8(name).map_err(|_| Error::Damaged("its name"))?))
    }

    /// What `decode` makes of the next record. It must take all fields.
    pub fn record<R>(
        &mut self,
        decode: impl FnOnce(&mut Decoder<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let mut record = std::mem::take(&mut self.record);
        self.fetch(&mut record)?;
        self.record = record;
        Decoder::whole(self.record.checked()?, decode)
    }

    /// As [`Reader::record`] for the next `count`, which are checked and decoded in parallel.
    /// `decode` is given the number of each among them.
    pub fn records<R: Send>(
        &mut self,
        count: usize,
        decode: impl Fn(usize, &mut Decoder<'_>) -> Result<R, Error> + Sync,
    ) -> Result<Vec<R>, Error> {
        if count as u64 > self.left / FRAME {
            return Err(Error::CutShort);
        }
        let slots = Vec::from_iter((0..count).map(|_| Mutex::new(None)));
        self.in_parallel(count, &|number, fields| {
            let result = Decoder::whole(fields, |record| decode(number, record))?;
            *slots[number].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
            Ok(())
        })?;
        let result = |slot: Mutex<_>| slot.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(slots.into_iter().filter_map(result).collect())
    }

    /// The threads take turns at the file, and each then works on its record while that is still in
    /// its cache. Of several errors the first in the file counts, whichever thread meets it.
    fn in_parallel(&mut self, count: usize, take: &Take<'_>) -> Result<(), Error> {
        let shared = Mutex::new((self, 0..count));
        let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        let work = |_| {
            let mut record = Record::default();
            loop {
                let mut turn = lock();
                let (number, fetched) = (turn.1.next()?, turn.0.fetch(&mut record));
                drop(turn);
                if let Err(error) = fetched.and_then(|()| take(number, record.checked()?)) {
                    lock().1 = 0..0;
                    return Some((number, error));
                }
            }
        };
        let failures = (0..rayon::current_num_threads()).into_par_iter().filter_map(work);
        failures.min_by_key(|failure| failure.0).map_or(Ok(()), |failure| Err(failure.1))
    }

    fn fetch(&mut self, record: &mut Record) -> Result<(), Error> {
        let (mut length, mut stated) = ([0; 8], [0; 4]);
        self.left = self.left.checked_sub(FRAME).ok_or(Error::CutShort)?;
        self.file.read_exact(&mut length)?;
        let length = u64::from_le_bytes(length);
        self.left = self.left.checked_sub(length).ok_or(Error::CutShort)?;
        record.length = length.try_into().map_err(|_| Error::Damaged("the length of a record"))?;
        if record.room.len() < record.length {
            record.room = vec![0; record.length];
        }
        self.file.read_exact(&mut record.room[..record.length])?;
        self.file.read_exact(&mut stated)?;
        record.checksums = [self.checksum, u32::from_le_bytes(stated)];
        self.checksum = record.checksums[1];
        Ok(())
    }
}

/// Takes the number of a record, and its fields.
type Take<'a> = dyn Fn(usize, &[u8]) -> Result<(), Error> + Sync + 'a;
