//! A blend of models, each trusted as far as it has predicted results that it had not seen.
//!
//! A campaign gives such predictions free: every fit has results that the last one lacked. Results that
//! come all at once are dealt out in stages instead, and each stage is predicted before it is fitted.

mod members;
mod overshoot;
mod posterior;
mod record;

use std::collections::HashSet;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::members::{Kind, ROSTER, STEADIEST};
pub(crate) use self::posterior::restore;
use self::posterior::{Mixed, Share};
use self::record::Record;
use crate::gp::{self, Effort};
use crate::numeric::random::Random;
use crate::{Axis, Data, FitError, Posterior, Surrogate, TreedGp, TreedGpSettings};

/// A fit takes its new results at once if the old ones are this share of all.
const LEAST_KNOWN: f64 = 0.6;
/// So many new results, at most, are predicted in one stage.
const MOST_PREDICTED: usize = 200;

/// A blend of stationary, varying, additive, warped and treed Gaussian processes.
///
/// ```
/// use emcee_surrogate::{Axis, Blend, Data, Surrogate, TreedGpSettings};
///
/// let points: Vec<_> = (0..20).map(|i| vec![f64::from(i) / 19.0]).collect();
/// let values: Vec<_> = points.iter().map(|x| (5.0 * x[0]).sin()).collect();
/// let data = Data { axes: &[Axis::Ordered], points: &points, values: &values };
///
/// let posterior = Blend::new(TreedGpSettings::default()).fit(data, 1)?;
/// assert!((posterior.predict(&[vec![0.5]])[0].mean - 2.5f64.sin()).abs() < 1e-4);
/// # Ok::<(), emcee_surrogate::FitError>(())
/// ```
pub struct Blend {
    settings: TreedGpSettings,
    memory: Memory,
    /// What a restart loses, for each member of the roster.
    members: Vec<Member>,
    axes: Vec<Axis>,
    /// The results of the last fit.
    seen: HashSet<Vec<u64>>,
}

/// What outlives a restart.
#[derive(Default, Serialize, Deserialize)]
struct Memory {
    names: Vec<String>,
    results: usize,
    parameters: Vec<Vec<f64>>,
    weights: Vec<f64>,
    record: Record,
}

#[derive(Default)]
struct Member {
    treed: Option<TreedGp>,
    posterior: Option<Arc<dyn Posterior>>,
}

impl Member {
    fn fit(
        &mut self,
        kind: Kind,
        settings: &TreedGpSettings,
        parameters: &mut Vec<f64>,
        data: Data<'_>,
        effort: Effort<'_>,
        random: &mut Random,
    ) -> Result<(), FitError> {
        let posterior = match kind {
            Kind::Gp(recipe) => {
                let posterior = gp::fit(recipe, settings.nugget, parameters, data, effort, random);
                let is_sound = recipe.fronts == 0 || !overshoot::is_large(&posterior, data);
                if !is_sound {
                    parameters.clear();
                }
                is_sound.then(|| Box::new(posterior) as _)
            }
            Kind::Cliff => gp::cliff::fit(settings.nugget, data, random),
            Kind::Treed => {
                let treed = self.treed.get_or_insert_with(|| TreedGp::new(settings.clone()));
                let posterior = treed.fit(data, random.seed())?;
                Some(posterior.sketch().unwrap_or(posterior))
            }
        };
        self.posterior = posterior.map(Arc::from);
        Ok(())
    }
}

impl Blend {
    /// A blend that has seen no results. `settings` are those of its treed member, and their
    /// `nugget` says for all members whether there is noise to learn.
    pub fn new(settings: TreedGpSettings) -> Self {
        let memory = Memory {
            names: ROSTER.iter().map(|&(name, _)| name.to_owned()).collect(),
            parameters: vec![Vec::new(); ROSTER.len()],
            weights: vec![0.0; ROSTER.len()],
            ..Memory::default()
        };
        let members = ROSTER.iter().map(|_| Member::default()).collect();
        Self { settings, memory, members, axes: Vec::new(), seen: HashSet::new() }
    }

    /// The results that were fitted before, then the rest at random, with the number of the former.
    /// The order in which they are given has no say.
    fn deal(&self, data: Data<'_>, random: &mut Random) -> (Vec<Vec<f64>>, Vec<f64>, usize) {
        let mut results: Vec<_> =
            data.points.iter().cloned().zip(data.values.iter().copied()).collect();
        results.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        random.shuffle(&mut results);
        let (old, new): (Vec<_>, Vec<_>) =
            results.into_iter().partition(|(point, value)| self.seen.contains(&key(point, *value)));
        let known = old.len();
        let (points, values) = old.into_iter().chain(new).unzip();
        (points, values, known)
    }

    fn score_ahead(&mut self, known: &[f64], points: &[Vec<f64>], values: &[f64]) {
        let points = &points[..points.len().min(MOST_PREDICTED)];
        let prediction = |member: &Member| Some(member.posterior.as_ref()?.marginals(points));
        let predictions: Vec<_> = self.members.par_iter().map(prediction).collect();
        for (row, &value) in values.iter().enumerate().take(points.len()) {
            let equals = known.iter().filter(|&&other| other == value).count();
            let is_on_plateau = equals > (known.len() / 10).max(1);
            self.memory.record.add(
                known.len(),
                (value, is_on_plateau),
                predictions.iter().map(|own| Some(own.as_ref()?[row])),
            );
        }
    }

    fn fit_members(&mut self, data: Data<'_>, random: &mut Random) -> Result<(), FitError> {
        let Self { settings, memory, members, .. } = self;
        let chosen =
            members::taking_part(data, &memory.weights, &memory.record.losses(ROSTER.len()));
        let (results, turn) = (data.values.len(), random.choose(chosen.iter().copied()));
        members.iter_mut().for_each(|member| member.posterior = None);
        // The stationary ones go first, since the others may start from them.
        for is_first in [true, false] {
            let plain = |&(_, kind): &(_, Kind)| {
                members::plain(kind).map(|at| memory.parameters[at].clone())
            };
            let plains: Vec<_> = ROSTER.iter().map(plain).collect();
            let each = members.iter_mut().zip(&mut memory.parameters).enumerate();
            let due = each.filter(|(index, _)| {
                chosen.contains(index) && plains[*index].is_none() == is_first
            });
            let due: Vec<_> = due.map(|(index, own)| (index, own, random.fork())).collect();
            due.into_par_iter().with_max_len(1).try_for_each(
                |(index, (member, parameters), mut random)| {
                    let plain = plains[index].as_deref().unwrap_or_default();
                    let effort = effort(results, memory.weights[index], turn == Some(index), plain);
                    member.fit(ROSTER[index].1, settings, parameters, data, effort, &mut random)
                },
            )?;
        }
        let present: Vec<_> = members.iter().map(|member| member.posterior.is_some()).collect();
        (memory.results, memory.weights) = (results, memory.record.weights(&present));
        Ok(())
    }

    /// Takes the weight from members that stray. They go on predicting, and may return in a later fit.
    fn bench_wild_members(&mut self, data: Data<'_>, random: &mut Random) -> Result<(), FitError> {
        let Self { settings, memory, members, .. } = self;
        let mut present: Vec<_> = members.iter().map(|member| member.posterior.is_some()).collect();
        let mut tame = vec![STEADIEST];
        loop {
            let due =
                (0..ROSTER.len()).filter(|at| memory.weights[*at] > 0.0 && !tame.contains(at));
            let is_wild = |&at: &usize| {
                let posterior = members[at].posterior.as_deref();
                posterior.is_some_and(|own| overshoot::is_wild(own, memory.record.error(at), data))
            };
            let (wild, passed): (Vec<_>, Vec<_>) =
                Vec::from_iter(due).into_par_iter().partition(is_wild);
            if wild.is_empty() {
                return Ok(());
            }
            tame.extend(passed);
            wild.into_iter().for_each(|at| present[at] = false);
            if !present.contains(&true) {
                let effort = Effort { evaluations: 60, restarts: false, plain: &[] };
                let (kind, parameters) = (ROSTER[STEADIEST].1, &mut memory.parameters[STEADIEST]);
                members[STEADIEST].fit(kind, settings, parameters, data, effort, random)?;
                present[STEADIEST] = true;
            }
            memory.weights = memory.record.weights(&present);
        }
    }

    fn mixed(&self) -> Mixed {
        let members = || ROSTER.iter().zip(&self.members).zip(&self.memory.weights);
        let share = |((&(name, _), member), &weight): ((&(&'static str, Kind), &Member), &f64)| {
            Some(Share {
                name,
                weight,
                posterior: member.posterior.clone().filter(|_| weight > 0.0)?,
            })
        };
        let partitions =
            self.members.iter().filter_map(|member| Some(member.posterior.as_ref()?.regions()));
        Mixed {
            shares: members().filter_map(share).collect(),
            calibration: self.memory.record.calibration(&self.memory.weights),
            regions: partitions.max_by_key(Vec::len).unwrap_or_default(),
        }
    }
}

impl Surrogate for Blend {
    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        data.check().and(data.check_categories())?;
        let (total, random) = (data.values.len(), &mut Random::new(seed, 0));
        let is_most = |known: usize| known <= total && known as f64 >= LEAST_KNOWN * total as f64;
        let is_recalled = self.seen.is_empty() && is_most(self.memory.results);
        let (points, values, mut known) = self.deal(data, random);
        if !is_recalled && (self.axes != data.axes || 2 * known < self.seen.len().max(1)) {
            // Whatever was learnt is of other results.
            (*self, known) = (Self::new(self.settings.clone()), 0);
        }
        let stages = if is_recalled || is_most(known) { vec![total] } else { stages(known, total) };
        for stage in stages {
            if known > 0 {
                self.score_ahead(&values[..known], &points[known..stage], &values[known..stage]);
            }
            self.fit_members(
                Data { points: &points[..stage], values: &values[..stage], ..data },
                random,
            )?;
            known = stage;
        }
        self.bench_wild_members(Data { points: &points, values: &values, ..data }, random)?;
        self.axes = data.axes.to_vec();
        self.seen = points.iter().zip(values).map(|(point, value)| key(point, value)).collect();
        Ok(Box::new(self.mixed()))
    }

    fn memory(&self) -> Option<serde_json::Value> {
        serde_json::to_value(&self.memory).ok()
    }

    fn recall(&mut self, memory: &serde_json::Value) {
        let suits = |memory: &Memory| {
            let count = ROSTER.len();
            memory.names == self.memory.names
                && (memory.parameters.len(), memory.weights.len()) == (count, count)
        };
        if let Some(memory) = Memory::deserialize(memory).ok().filter(suits) {
            *self = Self { memory, ..Self::new(self.settings.clone()) };
        }
    }
}

fn key(point: &[f64], value: f64) -> Vec<u64> {
    point.iter().chain([&value]).map(|number| number.to_bits()).collect()
}

/// How many results each stage has, from more than `known` up to `total`.
fn stages(known: usize, total: usize) -> Vec<usize> {
    let least = known.max(total.min(400) / 2).max(2);
    let smaller = |&size: &usize| {
        Some(if size > 400 { size / 2 } else { size * 5 / 6 }).filter(|&size| size > least)
    };
    let mut stages: Vec<_> = std::iter::successors(Some(total), smaller).collect();
    stages.reverse();
    stages
}

/// With many results, a few more move the mode little, and the members take turns to start afresh.
fn effort(results: usize, weight: f64, has_turn: bool, plain: &[f64]) -> Effort<'_> {
    let (evaluations, restarts) = match results {
        ..=250 => (120, true),
        251..=1000 if has_turn => (60, true),
        _ => (if weight > 0.0 { 30 } else { 12 }, false),
    };
    Effort { evaluations, restarts, plain }
}
