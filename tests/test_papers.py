import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

SCRIPTS = sorted((Path(__file__).parent.parent / "examples" / "papers").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_an_example_draws_its_figures(script, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script), str(tmp_path / "figures")])
    # Only the time of rendering depends on the resolution and the layout.
    save = plt.Figure.savefig

    def save_small(figure, path, **_):
        figure.set_layout_engine("none")
        save(figure, path, dpi=20)

    monkeypatch.setattr(plt.Figure, "savefig", save_small)
    plt.close("all")
    with plt.rc_context():
        runpy.run_path(str(script), run_name="__main__")
    figures = [plt.figure(number) for number in plt.get_fignums()]
    curves = [line.get_ydata() for figure in figures for ax in figure.axes for line in ax.lines]
    plt.close("all")
    assert len(list((tmp_path / "figures").glob("*.png"))) == len(figures) > 0
    assert curves and all(np.isfinite(curve).any() for curve in curves)
