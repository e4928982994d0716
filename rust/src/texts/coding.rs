//! Dictionary encoding: numbering the distinct texts in the order in which they first appear.

use std::hash::{BuildHasher, RandomState};

use super::{Texts, prefix};
use crate::interrupt::{Interrupt, Interrupted};
use crate::prefetch::prefetch;

/// Texts that are looked up together, and batches between two checks for an interrupt.
const BATCH: usize = 64;
const RUN: usize = 512;

const EMPTY: i32 = -1;

/// The distinct texts, laid out as in `Texts`, and a hash table with linear probing to find them.
pub struct Dictionary {
    pub bytes: Vec<u8>,
    pub offsets: Vec<i64>,
    /// A text's hash and its code. Their number is a power of two, and at most half are in use.
    slots: Vec<(u32, i32)>,
    /// Random, so that no file can be made to collide. The codes do not depend on it.
    seed: u128,
}

impl Default for Dictionary {
    fn default() -> Self {
        let [high, low] = [0, 1].map(|half| u128::from(RandomState::new().hash_one(half)));
        Self { bytes: Vec::new(), offsets: vec![0], slots: Vec::new(), seed: high << 64 | low }
    }
}

impl Dictionary {
    /// The code of each text. With those that it has already, there must be fewer than 2³¹.
    pub fn encode(
        &mut self,
        texts: Texts,
        interrupt: &mut Interrupt,
    ) -> Result<Vec<i32>, Interrupted> {
        let (mut codes, mut hashes) = (Vec::with_capacity(texts.count()), Vec::new());
        for first in (0..texts.count()).step_by(BATCH) {
            if first % (RUN * BATCH) == 0 {
                interrupt.check()?;
            }
            let batch = (first..texts.count().min(first + BATCH)).map(|i| texts.get(i));
            hashes.clear();
            hashes.extend(batch.clone().map(|text| self.hash(text)));
            self.make_room();
            self.fetch(&hashes, texts.get(first).len().min(64));
            codes.extend(batch.zip(&hashes).map(|(text, &hash)| self.code(text, hash)));
        }
        Ok(codes)
    }

    fn texts(&self) -> Texts<'_> {
        Texts { bytes: &self.bytes, offsets: &self.offsets }
    }

    #[inline]
    fn hash(&self, text: &[u8]) -> u32 {
        let mix = |state: u64, bytes: &[u8]| {
            let word = prefix(bytes) ^ self.seed;
            let product = u128::from(word as u64 ^ state) * (word >> 64);
            (product >> 64) as u64 ^ product as u64
        };
        let last = mix(text.len() as u64, &text[text.len().saturating_sub(16)..]);
        (text.chunks_exact(16).fold(last, mix).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
    }

    /// For another batch of new texts.
    fn make_room(&mut self) {
        let size = (2 * (self.offsets.len() + BATCH)).next_power_of_two();
        if size > self.slots.len() {
            let old = std::mem::replace(&mut self.slots, vec![(0, EMPTY); size]);
            for slot in old.into_iter().filter(|slot| slot.1 != EMPTY) {
                let free = self.probe(slot.0, |_| false);
                self.slots[free] = slot;
            }
        }
    }

    /// Bring what a batch of texts of about this `length` will read into the cache, step by step.
    fn fetch(&self, hashes: &[u32], length: usize) {
        let mask = self.slots.len() - 1;
        hashes.iter().for_each(|&hash| prefetch(&self.slots, hash as usize & mask, 2));
        let mut codes = [0; BATCH];
        for (code, &hash) in codes.iter_mut().zip(hashes) {
            *code = self.slots[self.probe(hash, |_| true)].1.max(0) as usize;
            prefetch(&self.offsets, *code, 2);
        }
        codes.iter().for_each(|&code| prefetch(&self.bytes, self.offsets[code] as usize, length));
    }

    /// The first slot for this hash that is free, or whose code `is_match`.
    #[inline]
    fn probe(&self, hash: u32, is_match: impl Fn(usize) -> bool) -> usize {
        let mut place = hash as usize;
        loop {
            place &= self.slots.len() - 1;
            let (own, code) = self.slots[place];
            if code == EMPTY || (own == hash && is_match(code as usize)) {
                return place;
            }
            place += 1;
        }
    }

    #[inline]
    fn code(&mut self, text: &[u8], hash: u32) -> i32 {
        let place = self.probe(hash, |code| self.texts().get(code) == text);
        if self.slots[place].1 == EMPTY {
            self.slots[place] = (hash, self.texts().count() as i32);
            self.bytes.extend_from_slice(text);
            self.offsets.push(self.bytes.len() as i64);
        }
        self.slots[place].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_share_their_codes() {
        let piece = Texts { bytes: b"baab", offsets: &[0, 1, 3, 3, 4] };
        let mut dictionary = Dictionary::default();
        for _ in 0..2 {
            assert_eq!(dictionary.encode(piece, &mut Interrupt::never()).unwrap(), [0, 1, 2, 0]);
        }
        assert_eq!((dictionary.bytes, dictionary.offsets), (b"baa".to_vec(), vec![0, 1, 3, 3]));
    }
}
