//! The block-triangular order of the masters.

/// The strongly connected components that `wanted` depend on, each after those it depends on.
/// `sources[i]` lists the masters in the derivative of master `i`.
pub(crate) fn blocks(sources: &[Vec<usize>], wanted: &[usize]) -> Vec<Vec<usize>> {
    // Tarjan's algorithm, with its own stack so that a long chain cannot overflow the thread's.
    const UNSEEN: usize = usize::MAX;
    const DONE: usize = usize::MAX - 1;
    let mut low = vec![UNSEEN; sources.len()];
    let (mut open, mut blocks) = (Vec::new(), Vec::new());
    for &root in wanted {
        let mut calls = Vec::new();
        let mut entering = (low[root] == UNSEEN).then_some(root);
        loop {
            if let Some(i) = entering.take() {
                low[i] = open.len();
                calls.push((i, open.len(), 0));
                open.push(i);
            }
            let Some(&mut (i, depth, ref mut next)) = calls.last_mut() else { break };
            match sources[i].get(*next) {
                Some(&j) if low[j] == UNSEEN => entering = Some(j),
                Some(&j) => {
                    low[i] = low[i].min(low[j]);
                    *next += 1;
                }
                None => {
                    calls.pop();
                    if low[i] == depth {
                        let mut block = open.split_off(depth);
                        block.iter().for_each(|&j| low[j] = DONE);
                        block.sort_unstable();
                        blocks.push(block);
                    }
                }
            }
        }
    }
    blocks
}

/// The `sources` of [`blocks`], from the (row, column) of each non-zero element.
pub(crate) fn sources(
    size: usize,
    elements: impl Iterator<Item = (usize, usize)>,
) -> Vec<Vec<usize>> {
    let mut sources = vec![Vec::new(); size];
    elements.for_each(|(row, column)| sources[row].push(column));
    for columns in &mut sources {
        columns.sort_unstable();
        columns.dedup();
    }
    sources
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_come_after_their_sources_and_unneeded_ones_are_left_out() {
        let sources = [vec![3, 2], vec![1], vec![4, 1], vec![0], vec![2], vec![0]];
        assert_eq!(blocks(&sources, &[0]), [vec![1], vec![2, 4], vec![0, 3]]);
        assert_eq!(blocks(&sources, &[1, 5]).concat(), [1, 2, 4, 0, 3, 5]);
    }
}
