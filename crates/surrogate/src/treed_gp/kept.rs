//! The factorisations of a fit's pieces, for a caller who asks about one point after another.
//!
//! Factorising is nearly all of such a question's time. The factors take hundreds of megabytes, so
//! they are kept only once the questions recur, and only while the whole process has room.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::kriging::Kriging;
use super::model::Model;
use super::trace::Piece;

/// The bytes that the fits of this process may still keep.
static ROOM: AtomicUsize = AtomicUsize::new(512 << 20);
/// A question about more points repays its own factorisations.
const FEW_POINTS: usize = 32;
/// So many questions are answered without.
const PATIENCE: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Kept {
    questions: AtomicUsize,
    factors: OnceLock<Option<Factors>>,
}

#[derive(Debug)]
struct Factors {
    of_pieces: Vec<Kriging>,
    bytes: usize,
}

impl Kept {
    /// For a question about so many `points`: each piece, conditioned, if they are kept.
    pub(super) fn get(&self, model: &Model, pieces: &[Piece], points: usize) -> Option<&[Kriging]> {
        let recurs =
            points <= FEW_POINTS && self.questions.fetch_add(1, Ordering::Relaxed) >= PATIENCE;
        let factors = match recurs {
            true => self.factors.get_or_init(|| Factors::new(model, pieces)),
            false => self.factors.get()?,
        };
        Some(&factors.as_ref()?.of_pieces)
    }
}

impl Factors {
    fn new(model: &Model, pieces: &[Piece]) -> Option<Self> {
        let bytes = pieces.iter().map(|piece| Kriging::bytes(model, piece)).sum();
        let take = |room: usize| room.checked_sub(bytes);
        ROOM.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).ok()?;
        let condition = |piece| {
            let mut kriging = Kriging::default();
            kriging.condition(model, piece);
            kriging
        };
        Some(Self { of_pieces: pieces.iter().map(condition).collect(), bytes })
    }
}

impl Drop for Factors {
    fn drop(&mut self) {
        ROOM.fetch_add(self.bytes, Ordering::Relaxed);
    }
}
