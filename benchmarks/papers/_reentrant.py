"""The re-entrant line, which Giloni and Seshadri found best in all their smooth shops."""

from queuecheck.analytic import optimize

from ._page import GILONI, Claim, Section, all_below, table
from ._shops import FORMULA, formula_jobs, layouts, ratio, simulated_jobs

# Load, service scv and arrival scv.
_SHOPS = (0.8, 0.25, 0.5), (0.8, 0.5, 0.5), (0.5, 0.25, 0.25), (0.8, 0.25, 1), (0.5, 0, 1)


def reentrant_line() -> Section:
    rows, chosen, leads = [], 0, []
    for shop in _SHOPS:
        built = layouts(4, 2, *shop)
        truth = {name: simulated_jobs(network, 0.007) for name, network in built.items()}
        best = optimize(built["line"], method=FORMULA).designs[0].analytic.jobs
        cells = [
            f"{formula_jobs(built[name]):.3f}; {jobs.mean:.3f} ± {jobs.half_width:.3f}"
            for name, jobs in truth.items()
        ]
        rows.append((*shop, *cells, f"{best:.3f}"))
        line = truth.pop("line")
        chosen += best >= formula_jobs(built["line"]) * (1 - 1e-9)
        leads += [ratio(line, rival)[1:] for rival in truth.values()]
    count = len(_SHOPS)
    claims = [
        Claim(
            GILONI,
            "With equal visits above 1 and scvs up to 1, the formula's best routing is the "
            "re-entrant line (from their examples).",
            chosen == count,
            f"The search finds no better open routing in {chosen} of {count} shops.",
        ),
        Claim(
            GILONI,
            "In those shops the re-entrant line beats the symmetric shop and the ring.",
            all_below(leads, 1),
            f"Simulation shows it in {sum(high < 1 for _, high in leads)} of {len(leads)} pairs.",
        ),
    ]
    header = ["load", "service scv", "arrival scv", "re-entrant line", "symmetric", "ring"]
    return Section(
        "Re-entrant line",
        """Four like single servers, each visited twice. In the ring, jobs enter evenly, go round in
        order, and leave after any service with probability 1/8. Each cell is E[N] by
        `buzacott-shanthikumar`, and then simulated with a 97.5% interval.""",
        table([*header, "best found by the formula"], rows),
        claims,
    )
