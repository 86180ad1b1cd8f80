//! Finds the windows of 8 bytes that hash like one of a passage's four anchors: the first outer and
//! the first inner ring of each end.

use multiversion::multiversion;

use super::rings::{FIRST_RING_BITS, hash_of_pairs};

pub const WINDOW: usize = 8;
/// Stands for a ring that is not searched for. No window has this hash.
pub const NO_HASH: u16 = u16::MAX;
const HASHES: usize = 1 << FIRST_RING_BITS;
/// Windows that are hashed at a time.
const BLOCK: usize = 1024;

/// From so many passages on, it is quicker to look each window's hash up than to compare it with theirs.
const MANY_PASSAGES: usize = 8;

/// Calls `visit` with a passage's index, the offset of each such window, and the index of its hash. Each
/// passage gets its windows in order.
pub fn find(bytes: &[u8], hashes: &[[u16; 4]], mut visit: impl FnMut(usize, usize, usize)) {
    if hashes.len() >= MANY_PASSAGES {
        return look_up(bytes, hashes, visit);
    }
    for (passage, &hashes) in hashes.iter().enumerate() {
        compare(bytes, hashes, |offset, anchor| visit(passage, offset, anchor));
    }
}

fn look_up(bytes: &[u8], hashes: &[[u16; 4]], mut visit: impl FnMut(usize, usize, usize)) {
    let mut anchors = vec![Vec::new(); HASHES];
    let mut is_wanted = [false; HASHES];
    for (index, &hash) in hashes.as_flattened().iter().enumerate() {
        if hash != NO_HASH {
            anchors[usize::from(hash)].push(index);
            is_wanted[usize::from(hash)] = true;
        }
    }
    let windows = (bytes.len() + 1).saturating_sub(WINDOW);
    let (mut of_windows, mut wanted) = ([0; BLOCK], [0; BLOCK]);
    for start in (0..windows).step_by(BLOCK) {
        let block = &bytes[start..bytes.len().min(start + BLOCK + WINDOW - 1)];
        hash_each(block, &mut of_windows);
        // Which windows are wanted cannot be predicted, so they are gathered without a branch.
        let mut count = 0;
        for (at, &hash) in of_windows[..BLOCK.min(windows - start)].iter().enumerate() {
            wanted[count % BLOCK] = at;
            count += usize::from(is_wanted[usize::from(hash) % HASHES]);
        }
        for &at in &wanted[..count] {
            for &index in &anchors[usize::from(of_windows[at])] {
                visit(index / 4, start + at, index % 4);
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn hash_each(block: &[u8], hashes: &mut [u16; BLOCK]) {
    for (hash, window) in hashes.iter_mut().zip(block.array_windows::<WINDOW>()) {
        *hash = hash_of_pairs(window.as_chunks().0);
    }
}

fn compare(bytes: &[u8], hashes: [u16; 4], mut visit: impl FnMut(usize, usize)) {
    let windows = (bytes.len() + 1).saturating_sub(WINDOW);
    let mut marks = [[0; 2]; BLOCK / 2];
    for start in (0..windows).step_by(BLOCK) {
        if let Some(block) = bytes[start..].first_chunk() {
            mark(block, hashes, &mut marks);
        } else {
            let mut padded = [0; BLOCK + WINDOW];
            padded[..bytes.len() - start].copy_from_slice(&bytes[start..]);
            mark(&padded, hashes, &mut marks);
        }
        for (index, &group) in marks.as_flattened().as_chunks::<16>().0.iter().enumerate() {
            let mut bits = u128::from_le_bytes(group);
            while bits != 0 {
                let bit = bits.trailing_zeros() as usize;
                let offset = start + 16 * index + bit / 8;
                if offset < windows {
                    visit(offset, bit % 8);
                }
                bits &= bits - 1;
            }
        }
    }
}

/// Gives each window a byte, with a bit for each of the hashes that it has. The windows at even and at
/// odd offsets are taken side by side, which lets the compiler vectorise the loop.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn mark(block: &[u8; BLOCK + WINDOW], hashes: [u16; 4], marks: &mut [[u8; 2]; BLOCK / 2]) {
    let (even, odd) = (block.as_chunks().0, block[1..].as_chunks().0);
    for index in 0..BLOCK / 2 {
        let (of_even, of_odd) = (hash_of_pairs(&even[index..]), hash_of_pairs(&odd[index..]));
        let mut bits = 0;
        for (bit, &hash) in hashes.iter().enumerate() {
            bits |= u16::from(of_even == hash) << bit | u16::from(of_odd == hash) << (8 + bit);
        }
        marks[index] = bits.to_le_bytes();
    }
}
