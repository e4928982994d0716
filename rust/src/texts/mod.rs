//! Coding and sorting columns of labels. `_events/values/coding.py` has the twins.

pub mod coding;

/// Texts as Arrow stores them: text `i` is `bytes[offsets[i]..offsets[i + 1]]`.
#[derive(Clone, Copy)]
pub struct Texts<'a> {
    pub bytes: &'a [u8],
    pub offsets: &'a [i64],
}

impl<'a> Texts<'a> {
    fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    fn get(&self, position: usize) -> &'a [u8] {
        &self.bytes[self.offsets[position] as usize..self.offsets[position + 1] as usize]
    }

    /// The positions of the texts, in the stable order of their bytes.
    pub fn order(&self) -> Vec<i64> {
        // Each position carries its text's first bytes, so that few comparisons read a text.
        let mut keyed: Vec<_> = (0..self.count()).map(|i| (prefix(self.get(i)), i)).collect();
        keyed.sort_unstable_by_key(|pair| pair.0);
        for ties in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
            ties.sort_unstable_by_key(|pair| (self.get(pair.1), pair.1));
        }
        keyed.iter().map(|pair| pair.1 as i64).collect()
    }
}

/// The first 16 bytes, padded with zeros, as a number that sorts as they do.
#[inline]
fn prefix(text: &[u8]) -> u128 {
    let padded = || std::array::from_fn(|i| text.get(i).copied().unwrap_or(0));
    u128::from_be_bytes(text.first_chunk().copied().unwrap_or_else(padded))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_comes_before_those_that_it_begins() {
        let texts = Texts { bytes: b"a\0ba", offsets: &[0, 2, 3, 3, 4] };
        assert_eq!(texts.order(), [2, 3, 0, 1]);
    }
}
