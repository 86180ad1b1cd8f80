//! The binary form of a saved index: numbers and strings of bytes, one after another, with no names.
//!
//! Long strings, the *bulk*, follow all other fields. So each can be read straight into the buffer that keeps it.

use std::io::Read;

use twox_hash::XxHash3_64;

#[derive(Default)]
pub struct Writer {
    pub fields: Vec<u8>,
    pub bulk: Vec<u8>,
}

impl Writer {
    /// Each takes eight bytes.
    pub fn numbers<const N: usize>(&mut self, numbers: [u64; N]) {
        for number in numbers {
            self.fields.extend(number.to_le_bytes());
        }
    }

    /// Their count, and then the numbers.
    pub fn list(&mut self, numbers: &[u64]) {
        self.numbers([numbers.len() as u64]);
        for &number in numbers {
            self.numbers([number]);
        }
    }

    /// Its length, and then its bytes.
    pub fn name(&mut self, name: &str) {
        self.numbers([name.len() as u64]);
        self.fields.extend(name.bytes());
    }

    /// The fields get their length and their checksum.
    pub fn bulk(&mut self, bytes: &[u8]) {
        self.numbers([bytes.len() as u64, XxHash3_64::oneshot(bytes)]);
        self.bulk.extend(bytes);
    }
}

/// Reads what the [`Writer`]'s method of the same name has written, in the same order. Each gives `None` if that is
/// not there. The caller must have checked that `fields` is undamaged.
pub struct Reader<'a> {
    pub fields: &'a [u8],
    pub bulk: &'a mut dyn Read,
}

impl<'a> Reader<'a> {
    pub fn numbers<const N: usize>(&mut self) -> Option<[u64; N]> {
        let (bytes, _) = self.fields.split_off(..8 * N)?.as_chunks();
        Some(std::array::from_fn(|at| u64::from_le_bytes(bytes[at])))
    }

    pub fn list(&mut self) -> Option<Vec<u64>> {
        let ([count], mut numbers) = (self.numbers()?, Vec::new());
        for _ in 0..count {
            numbers.extend(self.numbers::<1>()?);
        }
        Some(numbers)
    }

    pub fn name(&mut self) -> Option<&'a str> {
        let [length] = self.numbers()?;
        str::from_utf8(self.fields.split_off(..usize::try_from(length).ok()?)?).ok()
    }

    pub fn bulk(&mut self) -> Option<Vec<u8>> {
        let [length, checksum] = self.numbers()?;
        let mut bytes = vec![0; usize::try_from(length).ok()?];
        self.bulk.read_exact(&mut bytes).ok()?;
        (XxHash3_64::oneshot(&bytes) == checksum).then_some(bytes)
    }
}
