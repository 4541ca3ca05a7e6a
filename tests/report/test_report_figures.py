"""What the figures draw, read back from their axes."""

import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from report.report_folders import cell, write_study

import jaxsbo
from jaxsbo.answers.plotting.curves import exploration_share, mean_since, moments
from jaxsbo.report.chart import report_style
from jaxsbo.report.heat_maps import heat_maps
from jaxsbo.report.instance_charts import instance_charts
from jaxsbo.report.overview_charts import overview_charts
from jaxsbo.report.samples import by_instance, shown
from jaxsbo.study import read_study

pytestmark = pytest.mark.slow


def samples(folder, cells):
    return [sample for own in by_instance(read_study(write_study(folder, cells))) for sample in own]


def result(histories, bound=None):
    cost = min((run[-1] for run in histories), default=4)
    known = {"method": "sboa", "cost": cost, "lower_bound": bound, "problem": jaxsbo.load("cyc6")}
    fields = dict.fromkeys(jaxsbo.Result.__dataclass_fields__)
    return jaxsbo.Result(**fields | known | {"histories": list(map(np.array, histories))})


def test_a_result_plots_its_mean_its_best_and_its_bound():
    ax = Figure().add_subplot()
    assert result([[9, 7, 5], [11, 6]], bound=3).plot(ax) is ax
    lines = {line.get_label(): list(line.get_ydata()) for line in ax.lines}
    assert lines["mean of 2 runs"] == [10, 6.5, 5.5]
    assert lines["best: 5"] == [9, 6, 5]
    assert lines["lower bound: 3"] == [3, 3]
    assert ax.get_ylim()[0] < 3 and ax.get_ylim()[1] > 6


@pytest.mark.filterwarnings("error")
def test_a_result_without_a_search_plots_one_point_on_new_axes():
    pyplot.switch_backend("agg")
    ax = result([]).plot()
    ax.figure.canvas.draw()
    pyplot.close(ax.figure)
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[0, 4]]]


def test_plotting_without_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(jaxsbo.InputError, match="`plot` extra"):
        result([[1]]).plot()


def test_long_histories_are_thinned_but_keep_their_ends():
    at = moments([np.zeros(5), np.zeros(100_001)])
    assert (at[0], at[-1]) == (0, 100_000) and len(at) <= 81


def test_diversity_is_averaged_over_the_runs_still_going():
    runs = [np.array([4.0, 2, 6, 1]), np.array([2.0, 4])]
    assert mean_since(runs, np.array([0, 2, 3])).tolist() == [3, 4, 1]
    assert exploration_share(runs[1]).tolist() == [0.5, 1]
    assert exploration_share(np.zeros(2)).tolist() == [0, 0]


def test_an_instances_curves_end_at_its_results(tmp_path):
    own = samples(tmp_path, [cell("scp41", "pso", [430, 434], seconds=6.0)])
    charts = {chart.name: chart.figure.axes for chart in instance_charts(own, ["pso"])}
    mean, known = charts["convergence"][0].lines
    assert mean.get_xydata()[[0, -1]].tolist() == [[0, 864], [40, 432]]
    assert list(known.get_ydata()) == [429, 429]
    assert charts["time"][0].lines[0].get_xydata()[-1].tolist() == [3, 432]
    assert [ax.lines[0].get_ydata()[1] for ax in charts["diversity"]] == [0.25, 0.5]


def test_a_legend_of_wide_names_stays_inside_its_figure(tmp_path):
    names = ["WWWWWWWWWWW", "MMMMMMMMMMM", "@@@@@@@@@"]
    with report_style():
        own = samples(tmp_path, [cell("a", name, [1, 2]) for name in names])
        figure = next(instance_charts(own, names)).figure
        figure.draw_without_rendering()
        box = figure.legends[0].get_window_extent()
    assert figure.bbox.x0 <= box.x0 and box.x1 <= figure.bbox.x1


def test_a_crowded_figure_keeps_every_methods_best(tmp_path):
    cells = [cell("a", "x", [n], grid={"population": n}) for n in range(10)] + [
        cell("a", "y", [99])
    ]
    assert [sample.mean for sample in shown(samples(tmp_path, cells))] == [*range(7), 99]


def test_the_overview_marks_our_gap_and_the_papers(tmp_path):
    chart = next(overview_charts(samples(tmp_path, [cell("scp41", "sboa", [858])]), ["sboa"]))
    ours, paper, _ = chart.figure.axes[0].lines
    assert (*ours.get_xdata(), *paper.get_xdata()) == pytest.approx((100, 400 / 429))


def test_a_heat_map_puts_each_mean_in_its_square(tmp_path):
    cells = [
        cell("a", "x", [birds + steps], grid={"population": birds, "iterations": steps})
        for birds in (1, 2)
        for steps in (10, 20, 30)
    ]
    ax = next(heat_maps(samples(tmp_path, cells[:-1]))).figure.axes[0]
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("population", "iterations")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["10", "20", "30"]
    assert ax.collections[0].get_array().tolist() == [[11, 21, 31], [12, 22, None]]


def test_a_map_of_several_instances_averages_their_gaps(tmp_path):
    costs = {"scp41": (429, 858), "scp42": (512, 512)}
    cells = [cell(name, "x", [costs[name][n]], grid={"rule": n}) for name in costs for n in (0, 1)]
    chart = next(heat_maps(samples(tmp_path, cells)))
    assert chart.caption == "Mean gap, %: 2 instances"
    assert chart.figure.axes[0].collections[0].get_array().tolist() == [[0, 50]]
