"""The errors and the coverage of the Cox models. Prints the table of docs/cox.md."""

import sys

from studies import SEED, table

import estavg

RUNS = 400
# One coverage here is near 98%, so it is measured more closely.
MORE_RUNS = {("lgcp", "small"): 1000}

if __name__ == "__main__":
    header = [
        "",
        "runs",
        "best estimator",
        "average",
        "gain",
        "covers",
        "convex",
        "linear",
    ]
    print(table(header, []))
    for model in sys.argv[1:] or ("cauchy", "vargamma", "lgcp"):
        for scenario in getattr(estavg.load_model(model), "scenarios", ()):
            study = estavg.study(
                model,
                scenario,
                runs=MORE_RUNS.get((model, scenario), RUNS),
                samples=100,
                correction=False,
                compare=["convex", "linear"],
                rng=SEED,
            )
            for parameter, rows in study.parameters.items():
                average = rows["average"]
                singles = [
                    n for n, row in rows.items() if "gain" not in row and n != "oracle"
                ]
                best = min(singles, key=lambda name: rows[name]["mse"])
                ratio = {
                    n: f"{row['mse'] / rows[best]['mse']:.2f}"
                    for n, row in rows.items()
                }
                gain = (
                    f"{average['gain'] / average['gain_se']:+.1f}"
                    if len(singles) > 1
                    else "-"
                )
                cells = [
                    f"{model} {scenario} {parameter}",
                    study.runs - study.failed,
                    best,
                ]
                cells += [ratio["average"], gain, f"{100 * average['coverage']:.1f}"]
                cells += [ratio["convex"], ratio["linear"]]
                print("|", " | ".join(map(str, cells)), "|", flush=True)
