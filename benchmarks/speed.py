"""essaim beside its peers, on the same work; then how it scales, and how it starts.

    python benchmarks/speed.py [peers] [scale] [start] [growth] [learning] [experiment]
        [release OTHER_PYTHON]

Needs essaim[peers], and a machine that does nothing else.
"""

import os
import sys
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from speed_growth import growth
from speed_learning import learning
from speed_peers import peers
from speed_scale import scale
from speed_start import beside_release, start
from timing import seconds, shown

from essaim.studies import Study
from essaim.studies.study import read_study


def experiment():
    """Roy's whole experiment: 10 recipes, 12 functions, 100 seeds, 40,000 evaluations each."""
    tables = [read_study(f"roy-6-{number}").study for number in (3, 5)]
    second = tables[1].only(*set(tables[1].algorithms) - set(tables[0].algorithms))
    studies: list[Study] = [tables[0], second]
    runs = sum(len(each.algorithms) * len(each.problems) * each.seeds for each in studies)
    took = seconds(lambda: [each.run() for each in studies])
    print(f"Roy's experiment, {runs:,} runs on {os.cpu_count()} cores: {shown(took)}")


PARTS = {part.__name__: part for part in (peers, scale, start, growth, learning, experiment)}

if __name__ == "__main__":
    if sys.argv[-2:-1] == ["release"]:
        PARTS["release"] = partial(beside_release, sys.argv.pop())
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(__doc__)
    print("| work | essaim | against | ratio |\n|---|---|---|---|")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
