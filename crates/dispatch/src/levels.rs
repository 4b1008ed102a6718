//! Levels of fidelity, as far as dispatch cares: kinds of run that take their own time, and that not every
//! worker makes.

/// Gives a point's level, from 0.
pub(crate) type LevelOf<P> = Box<dyn Fn(&P) -> usize + Send>;

/// The levels that a worker runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Levels(u64);

impl Levels {
    /// Every level, and any point of a campaign that has none.
    pub const ALL: Self = Self(u64::MAX);

    pub(crate) fn has(self, level: usize) -> bool {
        self == Self::ALL || self.0 & bit(level) != 0
    }
}

impl FromIterator<usize> for Levels {
    fn from_iter<I: IntoIterator<Item = usize>>(levels: I) -> Self {
        Self(levels.into_iter().fold(0, |all, level| all | bit(level)))
    }
}

fn bit(level: usize) -> u64 {
    u32::try_from(level).ok().and_then(|level| 1u64.checked_shl(level)).unwrap_or(0)
}
