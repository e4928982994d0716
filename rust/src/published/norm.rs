//! Aggregating the streams' scores at one split.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Norm {
    /// The root mean square.
    L2,
    /// The largest.
    Linf,
}

impl Norm {
    /// The norm of non-negative scores.
    #[inline(always)]
    pub fn of(self, scores: &[f64]) -> f64 {
        match self {
            Self::L2 => (fold(scores, |x| x * x, |a, b| a + b) / scores.len() as f64).sqrt(),
            Self::Linf => fold(scores, |x| x, |a, b| if a > b { a } else { b }),
        }
    }
}

/// Reduce in eight independent lanes: that vectorises, and rounds alike on every processor.
#[inline(always)]
fn fold(values: &[f64], map: impl Fn(f64) -> f64, combine: impl Fn(f64, f64) -> f64) -> f64 {
    let mut lanes = [0.0; 8];
    let chunks = values.chunks_exact(lanes.len());
    let rest = chunks.remainder().iter().map(|&value| map(value));
    for chunk in chunks {
        for (lane, &value) in lanes.iter_mut().zip(chunk) {
            *lane = combine(*lane, map(value));
        }
    }
    lanes.into_iter().chain(rest).fold(0.0, combine)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn covers_the_lanes_and_the_remainder() {
        let scores = [0.0, 3.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 4.0];
        assert_eq!(Norm::Linf.of(&scores), 4.0);
        assert!((Norm::L2.of(&scores) - 5.0 / 3.0).abs() < 1e-15);
    }
}
