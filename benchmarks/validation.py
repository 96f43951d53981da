"""The paper's simulation findings, each as a measured difference with its standard error. It resumes."""

import argparse
from dataclasses import replace
from pathlib import Path

import common
import numpy as np

from hesdesk.cli.console import ConsoleProgress
from hesdesk.formats.simulation_files import read_log, simulate
from hesdesk.simulation.replications import EPSILONS, Plan, stacked
from hesdesk.simulation.scenarios import Design

FOREST = Design("overlap", method="bcf")
PROCESS = Design("no-overlap", noise=3.0)
BINARY = Design("overlap", "binary", length_scale=0.5, variance=16.0)
BINARY_APART = Design("no-overlap", "binary")
DRAWN = Design("prior", "binary")
HES = Design("hes", "binary", rows=1954)
VARIANTS = {
    FOREST: [{"rows": 50}, {"rows": 500}, {"noise": 1.0}, {"noise": 3.0}],
    PROCESS: [{"length_scale": 0.5}, {"length_scale": 2.0}, {"variance": 1.0}, {"variance": 16.0}],
    BINARY: [{"rows": 50}, {"signal": 1.0}],
    BINARY_APART: [{"length_scale": 0.5}, {"length_scale": 2.0}],
    DRAWN: [{"outcome": "continuous"}],
    HES: [{"length_scale": 4.0}],
}
REPLICATIONS = {FOREST: 100, PROCESS: 500, BINARY: 500, BINARY_APART: 500, DRAWN: 1000, HES: 20}


def run(folder):
    found = {}
    for base, variants in VARIANTS.items():
        plan = Plan((base, *(replace(base, **changes) for changes in variants)), REPLICATIONS[base])
        simulate(plan, folder, progress=ConsoleProgress())
        results = read_log(plan, folder)
        found |= {design: stacked(plan, results, design) for design in plan.designs}
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=common.ROOT / "build" / "validation")
    found = run(parser.parse_args().out)

    def at(base, field, epsilon, **changes):
        return found[replace(base, **changes)][field][:, EPSILONS.index(epsilon)]

    def show(what, first, second=None, statistic=np.mean):
        """Replications are paired across designs, so they are resampled together."""
        picks = np.random.default_rng(0).integers(len(first), size=(500, len(first)))
        if second is None:
            error = np.std([statistic(first[pick]) for pick in picks])
            print(f"| {what} | {statistic(first):.4f} ± {error:.4f} | | | {len(first)} |")
            return
        error = np.std([statistic(first[pick]) - statistic(second[pick]) for pick in picks])
        one, other = statistic(first), statistic(second)
        print(f"| {what} | {one:.4f} | {other:.4f} | {one - other:+.4f} ± {error:.4f} | {len(first)} |")

    def p90(values):
        return np.quantile(values, 0.9)

    print("| Comparison | First | Second | Difference | Replications |\n|---|---|---|---|---|")
    for name, base in (("I", FOREST), ("II", PROCESS), ("I binary", BINARY), ("II binary", BINARY_APART)):
        show(f"{name}: ACRisk, epsilon 0.2 against 0.02", at(base, "acrisk", 0.2), at(base, "acrisk", 0.02))
        show(f"{name}: ACRisk, epsilon 1 against 0.5", at(base, "acrisk", 1.0), at(base, "acrisk", 0.5))
        for epsilon in (0.02, 0.05, 0.1):
            show(
                f"{name}: ACRisk against epsilon {epsilon}",
                at(base, "acrisk", epsilon),
                np.full(REPLICATIONS[base], epsilon),
            )
    for name, base, field, first, second in (
        ("I", FOREST, "rows", 50, 500),
        ("I", FOREST, "noise", 3.0, 1.0),
        ("I binary", BINARY, "rows", 50, 200),
        ("I binary", BINARY, "signal", 1.0, 2.0),
        ("II", PROCESS, "length_scale", 2.0, 0.5),
        ("II", PROCESS, "variance", 1.0, 16.0),
        ("II binary", BINARY_APART, "length_scale", 2.0, 0.5),
    ):
        for measure, statistic, epsilon in (
            ("acrisk", np.mean, 0.05),
            ("acrisk", np.mean, 1.0),
            ("acrisk", p90, 1.0),
            ("value", np.mean, 0.02),
            ("value", np.mean, 1.0),
        ):
            pair = (at(base, measure, epsilon, **{field: value}) for value in (first, second))
            show(
                f"{name}: {statistic.__name__} {measure} at epsilon {epsilon}, {field} {first} against {second}",
                *pair,
                statistic,
            )
    for name, base in (("I", FOREST), ("I binary", BINARY)):
        for changes in ({}, *VARIANTS[base]):
            show(
                f"{name} {changes}: value, epsilon 0.05 against 1",
                at(base, "value", 0.05, **changes),
                at(base, "value", 1.0, **changes),
            )
    for base in (DRAWN, HES):
        for changes in ({}, *VARIANTS[base]):
            for epsilon in (0.02, 0.1):
                name = f"{base.scenario} {changes} at epsilon {epsilon}"
                show(
                    f"{name}: true against reported risk",
                    at(base, "acrisk", epsilon, **changes),
                    at(base, "reported_risk", epsilon, **changes),
                )
                show(
                    f"{name}: true against reported gain",
                    at(base, "gain", epsilon, **changes),
                    at(base, "reported_gain", epsilon, **changes),
                )
                show(f"{name}: coverage", at(base, "covered", epsilon, **changes))


if __name__ == "__main__":
    main()
