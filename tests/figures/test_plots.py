import subprocess
import sys

import numpy as np
import pytest
from matplotlib import dates
from matplotlib.figure import Figure
from PIL import Image

import rdrabies as rd
from rdrabies.figures.overview import save_overview

LINE = np.ones(30, dtype=bool)
FISHER = {
    "compartments": {
        "S": {"initial": 1},
        "I": {"initial": 0, "infected": True, "diffusivity": "D"},
    },
    "parameters": {"r": 0.25, "D": 4},
    "flows": {"infection": "S -> I: r * S * I"},
}


@pytest.fixture
def ax():
    return Figure().add_subplot()


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_a_map_has_its_values_in_place_a_scale_bar_and_units(painted, ax):
    assert rd.plot_map(painted(), "infected", "2010-01-31", ax=ax) is ax
    image = ax.images[-1]
    assert (image.get_extent(), image.origin) == ([0, 30, 0, 20], "upper")
    assert image.get_array()[-3, :9].tolist() == [3.5] * 8 + [0]
    assert image.colorbar.ax.get_ylabel() == "Infected animals (per km²)"
    coast, bar = ax.lines
    assert texts(ax) == ["5 km"] and np.ptp(bar.get_xdata()) == 5
    assert np.nansum(np.hypot(*np.diff(coast.get_xydata(), axis=0).T)) == 100


def test_arrival_is_shown_as_dates(painted, ax):
    first = rd.plot_map(painted(), ax=ax).images[-1].get_array()[-1, 0]
    assert str(dates.num2date(first).date()) == "2010-01-03"


def test_isochrones(painted, ax):
    rd.plot_isochrones(painted(start=None), 40, ax=ax)
    assert [set(lines.get_segments()[0][:, 0]) for lines in ax.collections] == [{10}, {20}]
    assert texts(ax)[1:] == ["day 40", "day 80"]


def test_courses_share_axes_and_keep_their_names(painted, ax):
    rd.plot_course({"_a $^$": painted(), "b": painted(level=2)}, "cases", ax=ax)
    rd.plot_course(painted(level=3), "infected", ax=ax)
    ax.figure.draw_without_rendering()
    assert [line.get_ydata()[-1] for line in ax.lines] == [5500, 11000, 16500]
    assert len({line.get_color() for line in ax.lines}) == 3
    assert len(ax.get_legend().get_texts()) == 2
    assert ax.get_ylim()[0] == 0 and ax.get_ylim()[1] > 16500


def test_spacetime_averages_a_map_over_y(painted, ax):
    values = rd.plot_spacetime(painted(), ax=ax).collections[0].get_array()
    assert values[4].tolist() == [11] * 10 + [0] * 20


def test_a_simulated_profile(painted, ax):
    (line,) = rd.plot_profile(painted(land=LINE), "_I", 40, ax=ax).lines
    assert line.get_xdata()[line.get_ydata() > 0].max() == 9.5


def test_fishers_dispersion_curve(ax):
    curve, minimum = rd.plot_dispersion(FISHER, ax=ax).lines
    s, speed = curve.get_data()
    assert speed == pytest.approx(4 * s + 0.25 / s)
    assert minimum.get_xydata()[0] == pytest.approx([0.25, 2])


def test_a_models_profile_is_half_way_at_0(ax):
    (line,) = rd.plot_profile(FISHER, "I", ax=ax).lines
    assert np.interp(0, *line.get_data()) == pytest.approx(line.get_ydata().max() / 2, rel=0.01)


def test_a_phase_plane_marks_the_equilibrium(ax):
    sis = FISHER | {"flows": {"infection": "S -> I: r * S * I", "recovery": "I -> S: 0.1 * I"}}
    sis["compartments"] = {"S": {"initial": 0.9}, "I": {"initial": 0.1, "infected": True}}
    path, _, rest = rd.plot_phase(rd.simulate(rd.Scenario(sis, time={"end": 20})), ax=ax).lines
    assert path.get_xydata().sum(axis=1) == pytest.approx(1)
    assert rest.get_xydata()[0] == pytest.approx([0.4, 0.6])


@pytest.mark.parametrize("options", [{}, {"land": LINE}])
def test_an_animation_has_each_frame(painted, tmp_path, options):
    with Image.open(rd.save_animation(painted(frames=4, **options), tmp_path / "a.gif")) as gif:
        assert gif.n_frames == 4
        first = np.array(gif.convert("L"))
        gif.seek(3)
        assert (first != np.array(gif.convert("L")))[60:].any()  # below the title


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda paint, ax: rd.plot_map(paint(land=LINE), ax=ax), "on a line"),
        (lambda paint, ax: rd.plot_map(paint(), "arrival_time", 5, ax=ax), "whole run"),
        (lambda paint, ax: rd.plot_map(paint(), "S", limits=(0, 1), log=True, ax=ax), "above 0"),
        (lambda paint, ax: rd.plot_map(paint(start=None), "S", "2010-01-01", ax=ax), "no start"),
        (lambda paint, ax: rd.plot_spacetime(paint(), "arrival_time", ax=ax), "does not change"),
        (lambda paint, ax: rd.plot_course(paint(), "casse", ax=ax), 'Did you mean "cases"'),
        (lambda paint, ax: rd.plot_course([paint(), paint(start=None)], ax=ax), "share an axis"),
        (lambda paint, ax: rd.plot_profile(paint(), ax=ax), "on a line"),
        (lambda paint, ax: rd.plot_map(None, ax=ax), "give a result"),
    ],
)
def test_bad_requests(painted, ax, draw, message):
    with pytest.raises(rd.InputError, match=message):
        draw(painted, ax)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "options",
    [
        {"title": r"$\frac{ 狂犬病 $ " * 30},
        {"level": 0},
        {"level": 0, "land": LINE, "start": None},
        {"land": np.array(True), "frames": 2, "end": 1e-3},
        {"land": np.ones((1, 400), dtype=bool), "end": 1e7},
        {"land": np.ones((1, 1), dtype=bool), "speed": np.inf},
    ],
)
def test_the_overview_of_odd_runs(painted, tmp_path, options):
    save_overview(painted(**options), tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.format == "PNG"


def test_the_overview_loads_nothing_slow(painted, tmp_path):
    painted().save(tmp_path / "run.nc")
    script = (
        "import sys, pathlib, rdrabies; from rdrabies.figures.overview import save_overview;"
        "save_overview(rdrabies.open_result('run.nc'), pathlib.Path('a.png')); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert not {"matplotlib.pyplot", "rasterio", "pyogrio", "numba"} & set(loaded.split())
