import shutil
from pathlib import Path

import pandas as pd

from seasalmon import survey
from seasalmon.survey import figures


def test_a_missed_stratum_is_marked_on_the_totals_too(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "other_species", tmp_path / "survey")
    hauls = pd.read_csv(folder / "hauls.csv").query("Year != 2031 or Stratum != 'Inner'")
    hauls.to_csv(folder / "hauls.csv", index=False)
    figure = figures.abundance(survey.fit(survey.load(folder, draws=100), sensitivity=False))
    marked = {
        axes.get_title("left"): list(line.get_xdata())
        for axes in figure.axes
        for line in axes.lines
        if line.get_label() == "A stratum was missed"
    }
    assert marked == {name: [2031] for name in ("Chum", "Coho", "Pink", "Chum and pink", "Total")}
