"""How often a stranger is taken for the member that is named, and how soon the true one is joined.

The plant is the tests' own highway, so this needs the checkout. The exit status is 1 if any stranger is taken.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from common import machine, print_table

sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))
impostors = import_module("impostors")


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="with a stranger; a fifth as many have none")
    runs, rows, fooled = parser.parse_args().runs, [], 0
    print(machine())
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for place, share in (("between", 0.7), ("next lane", 0.3), ("none", 0.2)):
            count = round(runs * share)
            times = np.array(list(pool.map(impostors.joined_at, [place] * count, range(count), chunksize=5)))
            joined = times[np.isfinite(times)]
            fooled += len(joined) * (place != "none")
            soon = f"{np.median(joined):.1f}, {joined.max():.1f}" if len(joined) else ""
            rows.append([place, count, len(joined), soon])
    print_table(["Stranger", "Runs", "Joined", "After, s: median and longest"], rows)
    sys.exit(int(fooled > 0))


if __name__ == "__main__":
    main()
