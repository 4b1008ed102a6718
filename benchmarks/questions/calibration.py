"""Calibration of the two rates of a reaction A -> B -> C (Box and Lucas 1959), from B at six times.

Usage: calibration.py runs SEEDS [MODEL] | calibration.py ranks EXPERIMENTS
"""

import sys
from pathlib import Path

import numpy as np
from scipy.stats import chisquare

from ours import Array, Campaign, command

TIMES = np.array([0.25, 0.5, 1, 2, 4, 8])
BOUNDS = np.array([[0.1, 10], [0.01, 1]])
NOISE = 0.005
BATCH = 4
CHECKPOINTS = [16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192, 256]
HEADER = ["k1", "k2", "t", "b"]
FILE = Path("reaction.toml")


def concentration(k1: Array, k2: Array, t: Array) -> Array:
    gap = np.where(k1 == k2, 1e-12, k1 - k2)
    return np.asarray(k1 * np.exp(-k2 * t) * -np.expm1(-gap * t) / gap)


def lines(seed: int, *rest: str) -> list[str]:
    rates = [
        f"inputs.k{at + 1} = {{ min = {of[0]}, max = {of[1]}, scale = 'log' }}"
        for at, of in enumerate(BOUNDS)
    ]
    calibration = ["calibration.observed = 'measured.csv'", "calibration.parameters = ['k1', 'k2']"]
    return [
        f"seed = {seed}",
        *rates,
        f"inputs.t.values = {TIMES.tolist()}",
        "outputs.b = {}",
        *calibration,
        *rest,
    ]


def write_measurements(values: Array, is_noise_known: bool = True) -> None:
    columns = {"t": TIMES, "b": values} | ({"b_sd": np.full(len(TIMES), NOISE)} if is_noise_known else {})
    table = np.column_stack(list(columns.values()))
    np.savetxt("measured.csv", table, delimiter=",", header=",".join(columns), comments="")


def exact_moments(measured: Array) -> tuple[Array, Array]:
    """The means and standard deviations of the true posterior, by quadrature."""
    rates = np.array(np.meshgrid(*(np.geomspace(low, high, 1500) for low, high in BOUNDS))).reshape(2, -1, 1)
    squares = ((concentration(rates[0], rates[1], TIMES) - measured) ** 2).sum(axis=1) / NOISE**2
    weights = np.exp((squares.min() - squares) / 2)
    means = np.average(rates[..., 0], axis=1, weights=weights)
    return means, np.sqrt(np.average((rates[..., 0] - means[:, None]) ** 2, axis=1, weights=weights))


def run_until(campaign: Campaign, runs: int, batch: int) -> Array:
    while len(campaign.rows) < runs:
        for x in campaign.ask(min(batch, runs - len(campaign.rows))).reshape(-1, 3):
            campaign.tell(x, concentration(x[:1], x[1:2], x[2:]))
    return np.array(campaign.rows)


def hypercube(seed: int, runs: int, *rest: str) -> Array:
    campaign = Campaign(
        FILE, lines(seed, f"sampler.initial_runs = {runs}", "sampler.initial_design = 'lhs'", *rest)
    )
    rows = run_until(campaign, runs, runs)
    campaign.close()
    return rows


def runs_needed(seed: int, model: str) -> list[float]:
    """Until the means are within 0.2 standard deviations and the widths within 25%: guided, and not."""
    measured = concentration(np.array(0.7), np.array(0.2), TIMES)
    measured += np.random.default_rng(seed).normal(0, NOISE, len(TIMES))
    write_measurements(measured)
    means, sds = exact_moments(measured)

    def is_near(rows: Array) -> bool:
        found = np.array(
            [[row["mean"], row["sd"]] for row in command("calibrate", FILE, HEADER, rows)], float
        )
        shift, widening = abs((found[:, 0] - means) / sds).max(), abs(found[:, 1] / sds - 1).max()
        print(f"seed {seed}, {len(rows)} runs: {shift:.2f} sd off, {widening:.0%} in width", file=sys.stderr)
        return bool(shift <= 0.2 and widening <= 0.25)

    key = f"sampler.model = '{model}'"
    campaign = Campaign(FILE, lines(seed, key, "sampler.criterion = 'calibration'", "stop.runs = 36"))
    guided = next((runs for runs in CHECKPOINTS if is_near(run_until(campaign, runs, BATCH))), np.inf)
    campaign.close()
    return [
        guided,
        next((runs for runs in CHECKPOINTS if runs >= 32 and is_near(hypercube(seed, runs, key))), np.inf),
    ]


def ranks(experiments: int, has_unknown_errors: bool) -> Array:
    """Where the true rates fall among the draws, when they and the errors are drawn from their priors."""
    rng = np.random.default_rng(1)
    write_measurements(TIMES)
    rows = hypercube(
        1, 120, "sampler.model = 'kriging'", f"calibration.discrepancy = {str(has_unknown_errors).lower()}"
    )
    low, high = np.log(BOUNDS).T
    prior = np.exp(rng.uniform(low, high, (10_000, 2)))
    size = concentration(prior[:, :1], prior[:, 1:], TIMES).std()
    # As the unit cube has them, which reaches half a gap beyond the first and the last time.
    places = TIMES / (TIMES[-1] - TIMES[0] + (TIMES[1] - TIMES[0] + TIMES[-1] - TIMES[-2]) / 2)
    found = []
    for _ in range(experiments):
        rates = np.exp(rng.uniform(low, high))
        covariance = NOISE**2 * np.eye(len(TIMES))
        if has_unknown_errors:
            noise, discrepancy, length = rng.lognormal(np.log([0.05 * size, 0.1 * size, 0.4]), [2, 1.5, 0.7])
            smooth = np.exp(-(np.subtract.outer(places, places) ** 2) / (2 * length**2))
            covariance = noise**2 * np.eye(len(TIMES)) + discrepancy**2 * smooth
        measured = rng.multivariate_normal(concentration(rates[0], rates[1], TIMES), covariance)
        write_measurements(measured, not has_unknown_errors)
        command("calibrate", FILE, HEADER, rows, "--draws", "draws.csv")
        found.append((np.loadtxt("draws.csv", delimiter=",", skiprows=1) < rates).mean(axis=0))
    return np.array(found)


def main(study: str, count: int, model: str = "auto") -> None:
    if study == "runs":
        needed = np.array([runs_needed(seed, model) for seed in range(1, count + 1)])
        for name, runs in zip(["`calibration`", "Latin hypercube"], needed.T):
            print(f"{name}: {np.median(runs):.0f} runs in the median, of {runs.tolist()}")
        return
    print("| Errors | Rate | Ranks in each fifth | p | In the 90% interval |\n|---|---|---|---|---|")
    for errors, are_unknown in [("Known", False), ("Unknown, with a discrepancy", True)]:
        for name, shares in zip(HEADER, ranks(count, are_unknown).T):
            fifths = np.histogram(shares, np.linspace(0, 1, 6))[0]
            held = np.mean(abs(shares - 0.5) < 0.45)
            print(
                f"| {errors} | {name} | {fifths.tolist()} | {chisquare(fifths).pvalue:.2f} | {held:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), *sys.argv[3:])
