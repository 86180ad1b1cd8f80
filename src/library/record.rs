//! The binary form of a saved index: numbers and strings of bytes, one after another, with no names.

/// Writes fields.
#[derive(Default)]
pub struct Writer(pub Vec<u8>);

impl Writer {
    /// Each takes eight bytes.
    pub fn numbers<const N: usize>(&mut self, numbers: [u64; N]) {
        for number in numbers {
            self.0.extend(number.to_le_bytes());
        }
    }

    /// Their length, and then the bytes.
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.numbers([bytes.len() as u64]);
        self.0.extend(bytes);
    }

    /// Their count, and then the numbers.
    pub fn list(&mut self, numbers: &[u64]) {
        self.numbers([numbers.len() as u64]);
        for &number in numbers {
            self.numbers([number]);
        }
    }
}

/// Reads what the method of the same name has written, in the same order. Each gives `None` if too few bytes
/// are left.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn numbers<const N: usize>(&mut self) -> Option<[u64; N]> {
        let (bytes, _) = self.0.split_off(..8 * N)?.as_chunks();
        Some(std::array::from_fn(|at| u64::from_le_bytes(bytes[at])))
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let [length] = self.numbers()?;
        self.0.split_off(..usize::try_from(length).ok()?)
    }

    pub fn list(&mut self) -> Option<Vec<u64>> {
        let ([count], mut numbers) = (self.numbers()?, Vec::new());
        for _ in 0..count {
            numbers.extend(self.numbers::<1>()?);
        }
        Some(numbers)
    }
}
