//! Numbering the few accounts that some rows mention, so that tables of them stay in the cache.

const UNSEEN: u32 = u32::MAX;

/// Numbers the nodes of one small graph after another from 0, at a cost that follows its size.
pub struct Numbering {
    places: Vec<u32>,
    /// The original number of each node.
    pub nodes: Vec<u32>,
}

impl Numbering {
    pub fn new(n_nodes: usize) -> Self {
        Self { places: vec![UNSEEN; n_nodes], nodes: Vec::new() }
    }

    /// The node's new number, which is the next one if it has none yet.
    pub fn place(&mut self, node: u32) -> usize {
        if self.places[node as usize] == UNSEEN {
            self.places[node as usize] = self.nodes.len() as u32;
            self.nodes.push(node);
        }
        self.places[node as usize] as usize
    }

    /// Start afresh, with the ends of these edges.
    pub fn renumber(&mut self, edges: impl Iterator<Item = [u32; 2]>) -> Vec<[usize; 2]> {
        for node in self.nodes.drain(..) {
            self.places[node as usize] = UNSEEN;
        }
        edges.map(|ends| ends.map(|node| self.place(node))).collect()
    }
}
