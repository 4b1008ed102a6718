//! The draws that a chain keeps, stored leaf by leaf.

use std::sync::Arc;

use super::hierarchy::Hierarchy;
use super::kernel::Kernel;
use super::parameters::Parameters;
use super::rule::Cell;
use super::state::Shared;
use super::tree::Tree;

/// A leaf that stayed the same, apart from `σ²`, over one or more successive draws. One
/// factorisation predicts for them all.
///
/// It holds parameters only: a factor for every draw would take gigabytes.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub(super) cell: Cell,
    pub(super) kernel: Kernel,
    /// The hierarchical prior of its trend, with its `τ²`.
    pub(super) hierarchy: Option<(Arc<Hierarchy>, f64)>,
    pub(super) first_draw: usize,
    /// `σ²` in each of its draws.
    pub(super) variances: Vec<f64>,
}

impl Piece {
    /// The index and `σ²` of each of its draws.
    pub(super) fn draws(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.first_draw..).zip(self.variances.iter().copied())
    }
}

/// The draws of one or more chains. The cells of each draw's pieces tile the cube.
#[derive(Clone, Debug, Default)]
pub(super) struct Trace {
    pub(super) pieces: Vec<Piece>,
    pub(super) draws: usize,
    /// The draw of greatest posterior density, with the logarithm of that.
    best: Option<(usize, f64)>,
    /// The pieces of the last draw.
    open: Vec<usize>,
}

impl Trace {
    /// One to which no more draws are added.
    pub(super) fn finished(pieces: Vec<Piece>, draws: usize, best_draw: Option<usize>) -> Self {
        Self { pieces, draws, best: best_draw.map(|draw| (draw, f64::INFINITY)), open: Vec::new() }
    }

    pub(super) fn best_draw(&self) -> Option<usize> {
        self.best.map(|(draw, _)| draw)
    }

    pub(super) fn push(&mut self, tree: &Tree<&Parameters>, shared: &Shared, ln_posterior: f64) {
        let hierarchy = shared.hierarchy.clone().map(Arc::new);
        let previous = std::mem::take(&mut self.open);
        tree.for_each_cell(|cell, leaf| {
            // A hierarchical prior is new in every round, and so are the predictions under it.
            let unchanged = previous.iter().copied().find(|&index| {
                let piece = &self.pieces[index];
                hierarchy.is_none() && piece.cell == *cell && piece.kernel.acts_like(&leaf.kernel)
            });
            let index = unchanged.unwrap_or_else(|| {
                self.pieces.push(Piece {
                    cell: cell.clone(),
                    kernel: leaf.kernel.clone(),
                    hierarchy: hierarchy.clone().map(|hierarchy| (hierarchy, leaf.spread)),
                    first_draw: self.draws,
                    variances: Vec::new(),
                });
                self.pieces.len() - 1
            });
            self.pieces[index].variances.push(leaf.variance);
            self.open.push(index);
        });
        self.consider(self.draws, ln_posterior);
        self.draws += 1;
    }

    pub(super) fn append(&mut self, other: Self) {
        if let Some((draw, ln_posterior)) = other.best {
            self.consider(self.draws + draw, ln_posterior);
        }
        self.pieces.extend(
            other
                .pieces
                .into_iter()
                .map(|piece| Piece { first_draw: self.draws + piece.first_draw, ..piece }),
        );
        self.draws += other.draws;
        self.open.clear();
    }

    /// At most `most` of the draws, evenly spaced, and among them the most probable.
    pub(super) fn thinned(&self, most: usize) -> Self {
        let stride = self.draws.div_ceil(most).max(1);
        let offset = self.best.map_or(0, |(draw, _)| draw % stride);
        let thin = |piece: &Piece| {
            let mut kept = piece.draws().filter(|(draw, _)| draw % stride == offset).peekable();
            let first_draw = kept.peek()?.0 / stride;
            let variances = kept.map(|(_, variance)| variance).collect();
            Some(Piece { first_draw, variances, ..piece.clone() })
        };
        Self {
            pieces: self.pieces.iter().filter_map(thin).collect(),
            draws: (self.draws - offset).div_ceil(stride),
            best: self.best.map(|(draw, ln_posterior)| (draw / stride, ln_posterior)),
            open: Vec::new(),
        }
    }

    /// The cells of the most probable draw.
    pub(super) fn best_cells(&self) -> impl Iterator<Item = &Cell> {
        let best = self.best_draw();
        let in_best = move |piece: &&Piece| piece.draws().any(|(draw, _)| Some(draw) == best);
        self.pieces.iter().filter(in_best).map(|piece| &piece.cell)
    }

    fn consider(&mut self, draw: usize, ln_posterior: f64) {
        if self.best.is_none_or(|(_, best)| ln_posterior > best) {
            self.best = Some((draw, ln_posterior));
        }
    }
}
