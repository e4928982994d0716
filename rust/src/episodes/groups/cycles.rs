//! The parts of a graph in which every edge lies on a cycle: its 2-edge-connected components.

const UNSEEN: u32 = u32::MAX;

/// Drop most of the edges that lie on no cycle, far more cheaply than `components` would.
///
/// An edge goes if it is the only one at either of its nodes. That is repeated while it removes a
/// tenth of the edges. `degrees` has a zero for each node, and is left so.
///
/// A byte for each node keeps the table in the cache. A degree that fills its byte never falls.
pub fn drop_leaves<Tag>(edges: &mut Vec<([u32; 2], Tag)>, degrees: &mut [u8]) {
    for node in edges.iter().flat_map(|edge| edge.0) {
        degrees[node as usize] = degrees[node as usize].saturating_add(1);
    }
    let mut n_left = edges.len();
    loop {
        let (n_before, mut n_kept) = (n_left, 0);
        // There is no branch here, because it could not be predicted.
        for position in 0..n_before {
            let [source, target] = edges[position].0.map(|node| node as usize);
            let is_leaf = (degrees[source] == 1) | (degrees[target] == 1);
            for node in [source, target] {
                degrees[node] -= u8::from(is_leaf & (degrees[node] < u8::MAX));
            }
            edges.swap(n_kept, position);
            n_kept += usize::from(!is_leaf);
        }
        n_left = n_kept;
        if 10 * (n_before - n_kept) <= n_before {
            break;
        }
    }
    // The dropped edges are still behind the kept ones, and may have left a full degree.
    edges.iter().flat_map(|edge| edge.0).for_each(|node| degrees[node as usize] = 0);
    edges.truncate(n_left);
}

/// The positions of each component's edges, ascending. Direction is ignored, so two opposite edges
/// make a cycle. This is Tarjan's search for bridges, with a stack in place of recursion.
pub fn components(edges: &[[usize; 2]], n_nodes: usize) -> Vec<Vec<usize>> {
    // Each node's edges as a linked list. End `2 * edge + side` belongs to `edges[edge][side]`.
    let (mut next_end, mut links) = (vec![UNSEEN; n_nodes], Vec::with_capacity(2 * edges.len()));
    for (end, &node) in edges.as_flattened().iter().enumerate() {
        links.push(std::mem::replace(&mut next_end[node], end as u32));
    }
    let (mut order, mut low) = (vec![UNSEEN; n_nodes], vec![UNSEEN; n_nodes]);
    let (mut path, mut open, mut n_seen) = (Vec::new(), Vec::new(), 0);
    let (mut labels, mut n_components) = (vec![UNSEEN; n_nodes], 0);
    for root in 0..n_nodes {
        if order[root] == UNSEEN {
            path.push((root, usize::MAX));
        }
        while let Some(&(node, entry)) = path.last() {
            if order[node] == UNSEEN {
                (order[node], low[node]) = (n_seen, n_seen);
                n_seen += 1;
                open.push(node);
            }
            if next_end[node] != UNSEEN {
                let end = next_end[node] as usize;
                next_end[node] = links[end];
                let other = edges[end / 2][1 - end % 2];
                if order[other] == UNSEEN {
                    path.push((other, end / 2));
                } else if end / 2 != entry {
                    low[node] = low[node].min(order[other]);
                }
                continue;
            }
            path.pop();
            if let Some(&(parent, _)) = path.last() {
                low[parent] = low[parent].min(low[node]);
            }
            if low[node] == order[node] {
                let first = open.iter().rposition(|&other| other == node).expect("it is open");
                if first + 1 < open.len() {
                    open[first..].iter().for_each(|&member| labels[member] = n_components);
                    n_components += 1;
                }
                open.truncate(first);
            }
        }
    }
    let mut found = vec![Vec::new(); n_components as usize];
    for (edge, &[source, target]) in edges.iter().enumerate() {
        if labels[source] != UNSEEN && labels[source] == labels[target] {
            found[labels[source] as usize].push(edge);
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hubs_leaves_go_and_its_degree_is_reset() {
        let mut edges: Vec<_> = (1..300).map(|leaf| ([0, leaf], ())).collect();
        let mut degrees = [0; 300];
        drop_leaves(&mut edges, &mut degrees);
        assert_eq!((edges.len(), degrees), (0, [0; 300]));
    }

    #[test]
    fn a_tail_goes_edge_by_edge_and_its_cycle_stays() {
        let pairs = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5], [5, 3], [7, 6], [6, 5]];
        let mut edges: Vec<_> = pairs.into_iter().rev().zip(0..).collect();
        drop_leaves(&mut edges, &mut [0; 8]);
        assert_eq!(edges, [([5, 3], 2), ([4, 5], 3), ([3, 4], 4)]);
    }

    #[test]
    fn a_hub_with_more_leaves_than_a_byte_counts_keeps_its_cycle() {
        let mut edges: Vec<_> = (2..256).map(|leaf| ([0, leaf], ())).collect();
        edges.extend([([0, 1], ()), ([1, 0], ())]);
        drop_leaves(&mut edges, &mut [0; 256]);
        assert_eq!(edges, [([0, 1], ()), ([1, 0], ())]);
    }

    #[test]
    fn a_bridge_separates_a_triangle_from_a_pair() {
        let mut found = components(&[[0, 1], [1, 2], [0, 2], [2, 3], [3, 4], [4, 3], [4, 5]], 7);
        found.sort();
        assert_eq!(found, [vec![0, 1, 2], vec![4, 5]]);
    }
}
