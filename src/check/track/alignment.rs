//! Pairs the changed lines of one gap so that they keep their order.

use super::{changed::Changed, unchanged::Gap};

/// In pairs of lines. A larger gap is not aligned.
const LARGEST_GAP: usize = 100_000;
/// The similarity of lines that have nothing to do with each other.
const BY_CHANCE: f32 = 0.08;

/// For each old line of the gap, its new one. As for a longest common subsequence, but the sum
/// of the pairs' similarities is made greatest.
pub fn align(changed: &Changed<'_>, gap: &Gap) -> Vec<Option<usize>> {
    let (rows, columns) = (gap.old.len(), gap.new.len());
    let mut aligned = vec![None; rows];
    if rows * columns > LARGEST_GAP || !changed.has_budget() {
        return aligned;
    }
    let gain = |row: usize, column: usize| {
        let (old, new) = (gap.old.start + row, gap.new.start + column);
        let is_free =
            changed.unchanged.new_of[old].is_none() && changed.unchanged.old_of[new].is_none();
        let worth = (0.3 + changed.old.lines[old].weight as f32 / 10.0).min(1.0);
        if is_free { worth * (changed.similarity(old, new) - BY_CHANCE) } else { -1.0 }
    };
    // The best sum for the lines from each row and each column on.
    let mut best = vec![vec![0f32; columns + 1]; rows + 1];
    for row in (0..rows).rev() {
        for column in (0..columns).rev() {
            let paired = gain(row, column) + best[row + 1][column + 1];
            best[row][column] = paired.max(best[row + 1][column]).max(best[row][column + 1]);
        }
    }
    let (mut row, mut column) = (0, 0);
    while row < rows && column < columns {
        if gain(row, column) + best[row + 1][column + 1] >= best[row][column] {
            aligned[row] = Some(gap.new.start + column);
            (row, column) = (row + 1, column + 1);
        } else if best[row + 1][column] >= best[row][column] {
            row += 1;
        } else {
            column += 1;
        }
    }
    aligned
}
