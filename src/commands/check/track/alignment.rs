//! Pairs the changed lines of one gap so that they keep their order.

/// For each of `rows` old lines, which of `columns` new ones it is paired with. As for a longest common
/// subsequence, but the sum of the pairs' gains is made greatest.
pub fn align(
    rows: usize,
    columns: usize,
    gain: impl Fn(usize, usize) -> f32,
) -> Vec<Option<usize>> {
    let mut aligned = vec![None; rows];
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
            aligned[row] = Some(column);
            (row, column) = (row + 1, column + 1);
        } else if best[row + 1][column] >= best[row][column] {
            row += 1;
        } else {
            column += 1;
        }
    }
    aligned
}
