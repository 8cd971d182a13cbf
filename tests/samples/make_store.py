"""Writes the sample store of the current format. Older ones stay."""

from pathlib import Path

import essaim
from essaim.studies import Algorithm, Study
from essaim.studies.database import FORMAT

if __name__ == "__main__":
    sizes = Algorithm("vicsek", grid={"size": [3, 5]})
    measures = ["size", essaim.measure("noise", every=2)]
    study = Study(sizes, essaim.Arena([(0, 5)] * 2), measures=measures, max_ticks=4, seeds=1)
    study.run(Path(__file__).with_name(f"store-{FORMAT}.sqlite"), workers=1)
