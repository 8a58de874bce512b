"""Time mocvx against the alternatives, and print Markdown tables with accuracy beside time.

The peers come with `pip install -e '.[benchmarks]'`. For the Hang Seng and Nikkei rows, set MOCVX_DATA to a
folder whose orlib/ holds OR-Library's port1.txt, portef1.txt, port5.txt and portef5.txt.
"""

import argparse
import os
import platform
from importlib import metadata
from pathlib import Path

import accuracy
import against_lasso_tools
import against_limits
import against_loop
import against_portfolio_tools
import against_pymoo
import against_zfista
import backtest
import conditioning
import cores
import improving
import joblib
import measuring
import method_steps
import scale
from threadpoolctl import threadpool_info

# Each module's docstring is printed above its table.
SECTIONS = {
    "loop": against_loop,
    "portfolio": against_portfolio_tools,
    "lasso": against_lasso_tools,
    "integer": against_limits,
    "nonconvex": against_pymoo,
    "improving": improving,
    "zfista": against_zfista,
    "conditioning": conditioning,
    "methods": method_steps,
    "cores": cores,
    "backtest": backtest,
    "scale": scale,
}
PEERS = ("cvxcla", "PyPortfolioOpt", "scikit-learn", "zfista", "pymoo")
PACKAGES = ("mocvx", "cvxpy", "clarabel", "osqp", "highspy", "pyscipopt", "numpy", "scipy", "joblib", *PEERS)


def version(package):
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} (not installed)"


def hardware():
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    parts = [names[0] if names else platform.processor() or platform.machine(), f"{joblib.cpu_count()} cores"]
    if hasattr(os, "sysconf"):
        parts.append(f"{os.sysconf('SC_PHYS_PAGES') * os.sysconf('SC_PAGE_SIZE') / 1e9:.0f} GB")
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    if pools:
        busiest = max(pools, key=lambda pool: pool["num_threads"])
        parts.append(f"{busiest['internal_api']} (threads: {busiest['num_threads']})")
    return ", ".join(parts)


def print_preamble(quick):
    print("# mocvx benchmark\n")
    print(f"- Hardware: {hardware()}")
    print(f"- {platform.system()}, Python {platform.python_version()}, {', '.join(map(version, PACKAGES))}\n")
    if quick:
        print("**A quick run on tiny models: its times mean nothing.**\n")
    print(
        f"Unless a section says otherwise, a time is the best of {measuring.REPEATS} runs, or of fewer once "
        f"they have taken {measuring.ENOUGH_SECONDS:g} s.\nImports are never timed. A ratio over 1 is in "
        "favour of mocvx, or of the model's first row.\n"
    )
    print(accuracy.EXPLANATION.format(checks=accuracy.Referee.checks, sums=accuracy.Referee.sums))


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; default: all")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that everything runs")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"no section is called {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    print_preamble(options.quick)
    for name in options.sections or SECTIONS:
        print(f"\n## {SECTIONS[name].__doc__}", flush=True)
        SECTIONS[name].run(options.quick)


if __name__ == "__main__":
    main()
