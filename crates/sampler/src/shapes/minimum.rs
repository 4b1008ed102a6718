//! One input and a single minimum (section 6.1): the minimum is bracketed, and then each side is
//! monotone.

use emcee_space::Point;

use super::line::{Knot, Line};
use super::{Split, points};
use crate::Bound;

/// Without a setting, the bracket is narrowed to this share of the input's range.
const USUAL_BRACKET: f64 = 0.005;
/// Where a run has failed, these shares of the bracket to either side are tried in its place.
const NUDGES: [f64; 5] = [0.0, 0.03, -0.03, 0.1, -0.1];

pub(super) fn splits(line: &Line<'_>, depth: usize) -> Vec<Split> {
    let measure = |low: &Knot, high: &Knot| line.shape.worst_error(low, high);
    let mut search = Search::new(line);
    let Some([low, high]) = search.bracket() else {
        // A guess at the next step would spend runs on the wrong place, so spare workers split it all.
        let untried: Vec<_> =
            search.asked.iter().filter(|knot| !line.shape.is_taken(&knot.point)).cloned().collect();
        let mut knots = [&line.knots[..], &untried].concat();
        knots.sort_by(|a, b| a.at.total_cmp(&b.at));
        let first = untried.into_iter().map(|knot| (knot.point, 0.0));
        return first.chain(line.halving(&knots, &measure)).take(depth).collect();
    };
    // As in the paper, each side starts from its ends alone, and gets runs by its length.
    let (first, last) = (line.knots[0].at, line.knots[line.knots.len() - 1].at);
    let mut sides: Vec<_> = [(first, low.at), (high.at, last)]
        .into_iter()
        .map(|(from, to)| {
            let is_own = |knot: &&Knot| {
                knot.at == from
                    || knot.at == to
                    || ((from..to).contains(&knot.at)
                        && search.asked.iter().all(|asked| asked.at != knot.at))
            };
            let knots: Vec<_> = line.knots.iter().filter(is_own).cloned().collect();
            (knots.len() as f64 - 1.5, to - from, line.halving(&knots, &measure))
        })
        .collect();
    let mut splits = Vec::new();
    while splits.len() < depth && !sides.is_empty() {
        sides.sort_by(|a, b| (a.0 * b.1).total_cmp(&(b.0 * a.1)));
        sides[0].0 += 1.0;
        match sides[0].2.next() {
            Some(split) => splits.push(split),
            None => drop(sides.remove(0)),
        }
    }
    splits
}

/// Leaves out the intervals next to the least result.
pub(super) fn bound(line: &Line<'_>) -> Option<Bound> {
    let (knots, least) = (line.covered()?, line.shape.extremes().0);
    let from = knots.iter().position(|knot| knot.value == least)?.saturating_sub(1);
    let to = (knots.iter().rposition(|knot| knot.value == least)? + 1).min(knots.len() - 1);
    let gaps = knots[..=from].windows(2).chain(knots[to..].windows(2));
    let mut search = Search::new(line);
    Some(Bound {
        value: gaps.fold(0.0, |sum, gap| sum + line.shape.worst_error(gap[0], gap[1])),
        bracket: knots[from].point[0].as_number().zip(knots[to].point[0].as_number()),
        is_conclusive: search.bracket().is_some() || search.is_stuck,
    })
}

/// The result that stands highest above one on each side, by how much, and those three.
pub(super) fn contradiction(line: &Line<'_>) -> Option<(f64, Vec<Point>)> {
    let results = &line.results;
    let lowest =
        (0..results.len()).min_by(|&a, &b| results[a].value.total_cmp(&results[b].value))?;
    let bump = |step: usize| {
        let three = if step < lowest { [step, step + 1, lowest] } else { [lowest, step, step + 1] };
        let [left, middle, right] = three.map(|at| results[at].clone());
        (middle.value - left.value.max(right.value), points(&[left, middle, right]))
    };
    (0..results.len() - 1).map(bump).max_by(|a, b| a.0.total_cmp(&b.0))
}

/// The paper's first step, replayed on the results so far.
struct Search<'a> {
    line: &'a Line<'a>,
    /// The points that it has needed, in order.
    asked: Vec<Knot>,
    /// Whether runs have failed all around one of them.
    is_stuck: bool,
}

impl<'a> Search<'a> {
    fn new(line: &'a Line<'a>) -> Self {
        Self { line, asked: Vec::new(), is_stuck: false }
    }

    /// `None` while a result that it needs is missing.
    fn bracket(&mut self) -> Option<[Knot; 2]> {
        let line = self.line;
        let (first, last) = (line.knots.first()?, line.knots.last()?);
        let range = last.at - first.at;
        let narrow = line
            .shape
            .surface
            .settings
            .aim
            .bracket
            .map_or(USUAL_BRACKET * range, |width| width / line.shape.volume());
        let [low, high] = [first, last].map(|end| self.ask(end, range));
        let (mut low, mut high) = (low?, high?);
        while let width = high.at - low.at
            && width >= narrow
            && let Some(middle) = line.middle(&low, &high)
        {
            let middle = self.ask(&middle, width)?;
            if low.value < middle.value {
                high = middle;
            } else if middle.value > high.value {
                low = middle;
            } else {
                let mut quarter = |end: &Knot, halves: Option<Knot>| {
                    halves.map_or(Some(end.clone()), |at| self.ask(&at, width))
                };
                let (left, right) = (
                    quarter(&low, line.middle(&low, &middle)),
                    quarter(&high, line.middle(&middle, &high)),
                );
                let five = [low, left?, middle, right?, high];
                let lowest = [2, 1, 3]
                    .into_iter()
                    .min_by(|&a, &b| five[a].value.total_cmp(&five[b].value))?;
                (low, high) = (five[lowest - 1].clone(), five[lowest + 1].clone());
            }
            // A discrete input has run out of values.
            if high.at - low.at >= width {
                break;
            }
        }
        Some([low, high])
    }

    /// The result at a knot, or near it if its run has failed.
    fn ask(&mut self, wanted: &Knot, width: f64) -> Option<Knot> {
        let line = self.line;
        let nudged = NUDGES.iter().map(|nudge| {
            let at = wanted.at + nudge * width;
            // The middle of a new bracket is a point that has run, but for rounding.
            let known =
                line.knots.get(line.knots.partition_point(|knot| knot.at < at - 1e-6 * width));
            let known = known.filter(|knot| knot.at <= at + 1e-6 * width).cloned();
            known.unwrap_or_else(|| line.knot(line.shape.space().point_at(&[at])))
        });
        let knot = nudged.into_iter().find(|knot| !line.shape.dead.contains(&knot.point));
        self.is_stuck |= knot.is_none();
        self.asked.extend(knot.clone());
        knot.filter(|knot| line.shape.values.contains_key(&knot.point))
    }
}
