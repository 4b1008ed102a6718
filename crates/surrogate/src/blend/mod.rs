//! A blend of models, each trusted as far as it has predicted results that it had not seen.
//!
//! A campaign gives such predictions free: every fit has results that the last one lacked. Results that
//! come all at once are dealt out in stages instead, and each stage is predicted before it is fitted.

mod members;
mod overshoot;
mod posterior;
mod record;
mod results;
mod typicality;

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::members::{Kind, ROSTER, STEADIEST, SWITCH};
pub(crate) use self::posterior::restore;
use self::posterior::{Mixed, Share};
use self::record::Record;
use self::results::Results;
use self::typicality::Usual;
use crate::gp::{self, Conditioned, Effort, Noise};
use crate::numeric::mixture::weighted_mean;
use crate::numeric::random::Random;
use crate::{Data, FitError, Marginal, Posterior, Smoother, Surrogate, TreedGp, TreedGpSettings};

/// A fit takes its new results at once if the old ones are this share of all.
const LEAST_KNOWN: f64 = 0.6;
/// So many new results, at most, are predicted in one stage.
const MOST_PREDICTED: usize = 200;

/// A blend of stationary, varying, additive, product, oblique, kinked and treed Gaussian processes.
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
    /// Those of the last fit.
    results: Results,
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
        (data, noise): (Data<'_>, Noise<'_>),
        effort: Effort<'_>,
        random: &mut Random,
    ) -> Result<(), FitError> {
        let posterior = match kind {
            Kind::Gp(recipe) => {
                let posterior = gp::fit(recipe, noise, parameters, data, effort, random);
                let is_sound = recipe.fronts == 0 || !overshoot::is_large(&posterior, data);
                if !is_sound {
                    parameters.clear();
                }
                is_sound.then(|| Box::new(posterior) as _)
            }
            Kind::Cliff(edge) => gp::cliff::fit(edge, noise, data, random),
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
        Self { settings, memory, members, results: Results::default() }
    }

    /// The last fit as it would be without one member, to measure what that is worth.
    #[doc(hidden)]
    pub fn without(&self, member: &str) -> Box<dyn Posterior> {
        Box::new(
            self.mixed(
                &self.tame_weights(ROSTER.iter().position(|&(name, _)| name == member)),
                None,
            ),
        )
    }

    fn score_ahead(&mut self, results: &Results, new: Range<usize>) {
        let Data { points, values, .. } = results.first(new.end.min(new.start + MOST_PREDICTED));
        let prediction =
            |member: &Member| Some(member.posterior.as_ref()?.marginals(&points[new.start..]));
        let predictions: Vec<_> = self.members.par_iter().map(prediction).collect();
        let usual = Usual::new(
            self.mixed(&self.memory.weights, None),
            self.members[SWITCH].posterior.as_deref(),
            results.first(new.start),
        );
        let mean =
            weighted_mean(values[..new.start].iter().map(|&value| (1.0 / new.start as f64, value)));
        for (row, &value) in values.iter().enumerate().skip(new.start) {
            let reported = results.variances().map_or(0.0, |variances| variances[row]);
            let of_member = |own: &Option<Vec<Marginal>>| {
                let at = own.as_ref()?[row - new.start];
                Some(Marginal { noise: at.noise + reported, ..at })
            };
            let here: Vec<_> = predictions.iter().map(of_member).collect();
            let typicality =
                usual.as_ref().map_or(1.0, |usual| usual.typicality(&self.memory.weights, &here));
            self.memory.record.add(new.start, [value, mean], typicality, here.into_iter());
        }
    }

    fn fit_members(
        &mut self,
        results: &Results,
        stage: Range<usize>,
        random: &mut Random,
    ) -> Result<(), FitError> {
        let (Self { settings, memory, members, .. }, count) = (self, stage.end);
        let reported = results.variances().map(|variances| &variances[..count]);
        let (data, noise) = (results.first(count), Noise { is_learnt: settings.nugget, reported });
        let chosen =
            members::taking_part(data, noise, &memory.weights, &memory.record.losses(ROSTER.len()));
        let news = stage.len() as f64 / count as f64;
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
                    let effort = effort(count, news, memory.weights[index], plain, &mut random);
                    member.fit(
                        ROSTER[index].1,
                        settings,
                        parameters,
                        (data, noise),
                        effort,
                        &mut random,
                    )
                },
            )?;
        }
        let present: Vec<_> = members.iter().map(|member| member.posterior.is_some()).collect();
        (memory.results, memory.weights) = (count, memory.record.weights(&present));
        Ok(())
    }

    /// The weights, with none for a member that strays or is `left_out`. The former go on predicting, and
    /// may return in a later fit.
    fn tame_weights(&self, left_out: Option<usize>) -> Vec<f64> {
        let (record, mut tame) = (&self.memory.record, vec![STEADIEST]);
        let is_present =
            |(at, member): (usize, &Member)| member.posterior.is_some() && left_out != Some(at);
        let mut present: Vec<_> = self.members.iter().enumerate().map(is_present).collect();
        loop {
            present[STEADIEST] |= !present.contains(&true);
            let weights = record.weights(&present);
            let due = (0..ROSTER.len()).filter(|at| weights[*at] > 0.0 && !tame.contains(at));
            let is_wild = |&at: &usize| {
                let posterior =
                    self.members[at].posterior.as_deref().filter(|_| ROSTER[at].1.is_probed());
                posterior.is_some_and(|own| {
                    overshoot::is_wild(own, record.error(at), self.results.all())
                })
            };
            let (wild, passed): (Vec<_>, Vec<_>) =
                Vec::from_iter(due).into_par_iter().partition(is_wild);
            if wild.is_empty() {
                return weights;
            }
            tame.extend(passed);
            wild.into_iter().for_each(|at| present[at] = false);
        }
    }

    /// Of the logarithms of the variances that were reported.
    fn map_reported_noise(&self, random: &mut Random) -> Option<Conditioned> {
        let data = self.results.all();
        let known = data.points.iter().zip(self.results.variances()?).filter(|&(_, &at)| at > 0.0);
        let (points, values): (Vec<_>, Vec<_>) =
            known.map(|(point, variance)| (point.clone(), variance.ln())).unzip();
        Some(
            Smoother::default()
                .fit_checked(Data { points: &points, values: &values, ..data }, random),
        )
    }

    fn mixed(&self, weights: &[f64], reported_noise: Option<Conditioned>) -> Mixed {
        let members = || ROSTER.iter().zip(&self.members).zip(weights);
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
            calibration: self.memory.record.calibration(weights),
            r_squared: self.memory.record.r_squared(weights),
            reported_noise,
            regions: partitions.max_by_key(Vec::len).unwrap_or_default(),
        }
    }
}

impl Surrogate for Blend {
    fn fit(&mut self, data: Data<'_>, seed: u64) -> Result<Box<dyn Posterior>, FitError> {
        self.fit_noisy(data, &vec![0.0; data.values.len()], seed)
    }

    fn fit_noisy(
        &mut self,
        data: Data<'_>,
        variances: &[f64],
        seed: u64,
    ) -> Result<Box<dyn Posterior>, FitError> {
        data.check().and(data.check_categories()).and(data.check_variances(variances))?;
        let (total, random) = (data.values.len(), &mut Random::new(seed, 0));
        let is_most = |known: usize| known <= total && known as f64 >= LEAST_KNOWN * total as f64;
        let is_recalled = self.results.len() == 0 && is_most(self.memory.results);
        let (results, mut known) = Results::deal(data, variances, &self.results, random);
        if !is_recalled && (self.results.axes != data.axes || 2 * known < self.results.len().max(1))
        {
            // Whatever was learnt is of other results.
            (*self, known) = (Self::new(self.settings.clone()), 0);
        }
        let stages = if is_recalled || is_most(known) { vec![total] } else { stages(known, total) };
        for stage in stages {
            if known > 0 {
                self.score_ahead(&results, known..stage);
            }
            self.fit_members(&results, known..stage, random)?;
            known = stage;
        }
        self.results = results;
        self.memory.weights = self.tame_weights(None);
        Ok(Box::new(self.mixed(&self.memory.weights, self.map_reported_noise(random))))
    }

    fn takes_noise(&self) -> bool {
        true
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

/// A few more results move the mode little, so a search starts afresh only now and then, and a campaign's
/// fits cost about the same in all however often they come. `news` is the share of the results that are new.
fn effort<'a>(
    results: usize,
    news: f64,
    weight: f64,
    plain: &'a [f64],
    random: &mut Random,
) -> Effort<'a> {
    /// The growth in the results between fresh starts, on average.
    const BETWEEN_STARTS: f64 = 0.15;
    const OF_A_START_WITH_MANY: f64 = 0.2;

    let (evaluations, restarts) = match results {
        ..=250 if random.chance((news / BETWEEN_STARTS).min(1.0)) => (120, true),
        ..=250 if weight > 0.0 => (80, false),
        251..=1000 if random.chance(OF_A_START_WITH_MANY) => (60, true),
        _ => (if weight > 0.0 { 30 } else { 12 }, false),
    };
    Effort { evaluations, restarts, plain }
}
