"""`python -m benchmarks.campaign [FAMILY ...]`; exits 1 if the stated errors do not hold."""

import argparse
import sys

from joblib import Parallel, delayed

from benchmarks.campaign.judge import Verdict
from benchmarks.campaign.run import FAMILIES, summarise, verdict

HEADER = "family", "problems", "numbers", "covered", "typical", "beyond tol", "flagged", "wrong"


def faults(each: Verdict) -> str:
    found = [
        f"number {k}: stated {f.stated:.1e}, true {f.found:.1e}, allowed {f.allowed:.1e}"
        for k, f in enumerate(each.figures)
        if f.far_off or not f.covered
    ]
    found += ["wrong intervals"] * each.wrong_intervals + [each.flag[:150]] * bool(each.flag)
    return "; ".join(found + [f"took {each.seconds:.0f} s"] * (each.seconds > 5))


def line(name: str, verdicts: list[Verdict]) -> str:
    problems, numbers, covered, typical, *counts = summarise(verdicts)
    cells = name, f"{problems:,}", f"{numbers:,}", f"{covered:.2%}", f"{typical:.1f}×", *counts
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--share", type=float, default=1.0, help="of each family's problems")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.families) - set(FAMILIES):
        parser.error(f"no family is called {', '.join(sorted(unknown))}")
    lines, everything = ["| " + " | ".join(HEADER) + " |", "| --- " * len(HEADER) + "|"], []
    for name in options.families or FAMILIES:
        count = max(round(options.share * FAMILIES[name][1]), 1)
        seeds = range(options.first, options.first + count)
        verdicts = Parallel(options.jobs)(delayed(verdict)(name, seed) for seed in seeds)
        for seed, each in zip(seeds, verdicts, strict=True):
            if text := faults(each):
                print(f"{name} {seed}: {text}", file=sys.stderr)
        lines.append(line(name, verdicts))
        everything += verdicts
    print("\n".join([*lines, line("all", everything)]))
    total = summarise(everything)
    sys.exit(total.covered < 0.99 or total.typical > 10 or total.silently_wrong > 0)


if __name__ == "__main__":
    main()
