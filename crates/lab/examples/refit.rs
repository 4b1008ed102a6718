//! Times a warm refit and a ranking of the default model, on noisy results of `six`.
//!
//! Usage: refit RESULTS SLOTS SEED. Prints the seconds, the peak megabytes and the RMSE.

use std::error::Error;
use std::time::Instant;
use std::{env, fs};

use emcee_problems::Problem;
use emcee_sampler::{Observation, Sampler, Settings, Target, Unfinished};
use emcee_space::design::latin_hypercube;
use emcee_space::{Input, Scale, Space};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// The results that the refit has and the fit before it lacked.
const NEW: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let numbers: Vec<usize> =
        env::args().skip(1).map(|word| word.parse()).collect::<Result<_, _>>()?;
    let [count, slots, seed] = numbers[..] else {
        return Err("usage: refit RESULTS SLOTS SEED".into());
    };
    let six = Problem::named("six").ok_or("there is no such problem")?;
    let space =
        Space::new(vec![Input::continuous("x", 0.0, 1.0, Scale::Linear)?; 6]).ok_or("no space")?;
    let mut rng = ChaCha8Rng::seed_from_u64(seed as u64);
    let [run, running, test] =
        [count, slots, 2000].map(|count| latin_hypercube(6, count, &mut rng));
    let points =
        |places: &[Vec<f64>]| places.iter().map(|place| space.point_at(place)).collect::<Vec<_>>();
    let observe = |(id, place): (u64, &Vec<f64>)| Observation {
        cost: None,
        point: space.point_at(place),
        outputs: [six.observe(place, six.noise, seed as u64, id).0].into(),
    };
    let results: Vec<_> = (0..).zip(&run).map(observe).collect();

    let target = Target { scale: Scale::Linear, weight: 1.0 };
    let mut sampler = Sampler::new(space.clone(), vec![target], Settings::default());
    sampler.learn(&results[..count.saturating_sub(NEW)])?;
    let start = Instant::now();
    sampler.learn(&results)?;
    // As the master does it: two points a slot and a few more, each with a forecast.
    let ranking = sampler
        .rank(&Unfinished { running: points(&running), ..Unfinished::default() }, 2 * slots + 8);
    let surface = sampler.surface().ok_or("there are too few results")?;
    surface.forecast(&ranking.picks().iter().map(|pick| pick.point.clone()).collect::<Vec<_>>());
    let seconds = start.elapsed().as_secs_f64();

    let errors = surface.predict(0, &points(&test)).into_iter().zip(&test);
    let squares: f64 = errors.map(|(at, place)| (at.mean - six.truth(place)).powi(2)).sum();
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    let megabytes =
        peak.ok_or("the kernel reports no peak memory")?.trim().parse::<f64>()? / 1024.0;
    println!("{seconds:.3},{megabytes:.0},{:.4}", (squares / test.len() as f64).sqrt());
    Ok(())
}
