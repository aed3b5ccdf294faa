//! The assignment problem, as in Jonker and Volgenant, "A Shortest Augmenting Path Algorithm for Dense and Sparse
//! Linear Assignment Problems" (1987).

use alloc::vec;
use alloc::vec::Vec;

/// The cost of a pair that may not be chosen. The other costs of an assignment sum to under half of it.
pub const FORBIDDEN: i64 = 1 << 56;

/// A different column for each row, at the least cost in all, if there is any such choice. `costs`
/// holds the rows end to end.
pub fn cheapest(costs: &[i64], columns: usize) -> Option<Vec<usize>> {
    let rows: Vec<_> = costs.chunks(columns).collect();
    // With its column's price added, each assigned pair is the cheapest of its row.
    let mut prices = vec![0; columns];
    let mut owners = vec![None::<usize>; columns];
    let mut chosen = vec![0; rows.len()];
    for newcomer in 0..rows.len() {
        // Dijkstra's search, from the newcomer through the rows that it could displace.
        let (mut distances, mut takers) = (vec![i64::MAX; columns], vec![newcomer; columns]);
        let (mut open, mut settled): (Vec<_>, _) = ((0..columns).collect(), Vec::new());
        let (mut row, mut so_far) = (newcomer, 0);
        let free = loop {
            for &column in &open {
                let distance = so_far + rows[row][column] + prices[column];
                if distance < distances[column] {
                    (distances[column], takers[column]) = (distance, row);
                }
            }
            let nearest =
                (0..open.len()).min_by_key(|&at| (distances[open[at]], owners[open[at]].is_some()))?;
            let column = open.swap_remove(nearest);
            if distances[column] >= FORBIDDEN / 2 {
                return None;
            }
            let Some(owner) = owners[column] else { break column };
            settled.push(column);
            (row, so_far) = (owner, distances[column] - rows[owner][column] - prices[column]);
        };
        settled.into_iter().for_each(|column| prices[column] += distances[free] - distances[column]);

        let mut column = free;
        loop {
            let row = takers[column];
            owners[column] = Some(row);
            column = core::mem::replace(&mut chosen[row], column);
            if row == newcomer {
                break;
            }
        }
    }
    Some(chosen)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bfv::sample::Sampler;

    fn by_trying_all(costs: &[i64], columns: usize, taken: u32) -> Option<i64> {
        let Some((row, rest)) = costs.split_at_checked(columns) else { return Some(0) };
        let allowed = (0..columns).filter(|&column| taken >> column & 1 == 0 && row[column] < FORBIDDEN);
        allowed
            .filter_map(|column| Some(row[column] + by_trying_all(rest, columns, taken | 1 << column)?))
            .min()
    }

    #[test]
    fn it_finds_the_least_cost_or_that_there_is_no_choice() {
        let (mut sampler, mut impossible) = (Sampler::new(&[1; 32], 0), 0);
        for _ in 0..2000 {
            let columns = 1 + sampler.below(6) as usize;
            let rows = sampler.below(columns as u32 + 1) as usize;
            let cost = |_| [0, 0, 1, 5, 90, FORBIDDEN, FORBIDDEN, FORBIDDEN][sampler.below(8) as usize];
            let costs: Vec<_> = (0..rows * columns).map(cost).collect();
            let total = cheapest(&costs, columns).map(|chosen| {
                assert!((0..rows).all(|row| !chosen[..row].contains(&chosen[row])));
                chosen.iter().enumerate().map(|(row, column)| costs[row * columns + column]).sum()
            });
            assert_eq!(total, by_trying_all(&costs, columns, 0));
            impossible += usize::from(total.is_none());
        }
        assert!(impossible > 100);
    }
}
