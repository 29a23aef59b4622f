import matplotlib.pyplot as plt
import numpy as np
import pytest

import cvxration as cr
from cvxration import plots
from cvxration.cli import main
from cvxration.cli.parser import PLOTS

from .cases import HARD, item


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def curves(ax):
    return {line.get_label(): np.array(line.get_data(), dtype=float) for line in ax.lines}


@pytest.mark.filterwarnings("ignore::cvxration.ModelWarning")  # short lead times, in the sweep
@pytest.mark.parametrize("name", plots.__all__)
@pytest.mark.parametrize(
    "inv",
    [
        item(),
        item(demand_sd=0),
        item(lead_time=0),
        HARD["erratic, gamma"],
        item(correlation=0.5, order_cost=1e6),
    ],
)
def test_each_picture_draws_on_given_axes_with_units(name, inv):
    ax = plt.subplots()[1]
    extra = ["lead_time"] * (name == "sweep")
    assert getattr(plots, name)(inv, *extra, ax=ax, units=("kg", "US$", "day")) is ax
    ax.figure.canvas.draw()
    assert all((ax.get_xlabel(), ax.get_ylabel(), ax.get_legend()))
    assert any(unit in ax.get_xlabel() + ax.get_ylabel() for unit in ("kg", "US$"))


def test_the_pictures_show_the_right_numbers():
    (optimum,) = curves(plots.cost_contours(item())).values()
    np.testing.assert_allclose(optimum.ravel(), [237.302395, 14.994455])
    exact, *outer = (y for _, y in curves(plots.approximation(item())).values())
    assert (np.array(outer) <= exact + 1e-12).all()
    rationed, pooled = (y for _, y in curves(plots.cost_of_service(item())).values())
    assert (np.diff(rationed) >= -1e-9).all()
    assert (rationed < pooled).all()
    ax = plots.sweep(item(backorder_cost=[30, 1]), "order_cost", np.geomspace(100, 1e7, 99))
    assert [text.get_text() for text in ax.texts] == ["r > C > 0", "r = C > 0", "r = C = 0"]
    widths = [bar.get_width() for bar in plots.cost_split(item()).patches]
    assert sum(widths[::3]) == pytest.approx(151.171498)


@pytest.mark.parametrize(
    "field", ["mu1", "demand_sd_2", "b1", "backorder_cost_2", "h", "correlation"]
)
def test_any_input_can_be_swept(field):
    x, Q = curves(plots.sweep(item(distribution="gamma"), field))["Q"]
    assert np.ptp(x) > 0 < np.ptp(Q)


def test_refusals():
    with pytest.raises(cr.InputError, match="2 items"):
        plots.cost_split(item(order_cost=[1, 2]))
    with pytest.raises(cr.InputError, match="field is 'b3'"):
        plots.sweep(item(), "b3")
    with pytest.raises(cr.InputError, match="keep_path"):
        plots.stock_path(cr.simulate(item(), cr.solve(item(), "newton"), horizon=9))


@pytest.mark.parametrize("kind", PLOTS)
def test_the_command_writes_a_picture(kind, tmp_path):
    target = tmp_path / "picture.png"
    assert (
        main(
            ["plot", "--example", "catalogue", "--item", "00731", "--kind", kind, "-o", str(target)]
        )
        == 0
    )
    assert plt.imread(target).std() > 0.05
