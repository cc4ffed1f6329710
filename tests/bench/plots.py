"""The manual's plots."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

Series = dict[str, list[tuple[float, float]]]


@contextmanager
def plot_in(path: Path, title: str, axes: tuple[str, str], log_x: bool) -> Iterator[Any]:
    import matplotlib  # type: ignore[import-not-found]  # slow to load, and seldom needed

    matplotlib.use("svg")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "hsc"})
    from matplotlib import pyplot

    figure, plot = pyplot.subplots(figsize=(7, 4.2), layout="constrained")
    plot.set(title=title, xlabel=axes[0], ylabel=axes[1], xscale="log" if log_x else "linear")
    plot.grid(alpha=0.3)
    yield plot
    plot.legend()
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def draw(
    path: Path, title: str, axes: tuple[str, str], series: Series, log_x: bool = False
) -> None:
    with plot_in(path, title, axes, log_x) as plot:
        for (name, points), marker in zip(series.items(), "osD^v<>PX*" * 2):
            plot.plot(*zip(*points), marker=marker, label=name)


def label_point(
    plot: Any, name: str, point: tuple[float, float], colour: str, taken: list[Any]
) -> None:
    """On the first side where the name covers no other name or point."""
    sides = [(0, 7, "center"), (0, -14, "center"), (7, -3, "left"), (-7, -3, "right")]
    for side in sides:
        label = plot.annotate(
            name, point, side[:2], textcoords="offset points", ha=side[2], color=colour, size=9
        )
        if side == sides[-1] or not label.get_window_extent().count_overlaps(taken):
            taken.append(label.get_window_extent())
            return
        label.remove()


def draw_points(path: Path, title: str, axes: tuple[str, str], ours: Series, peers: Series) -> None:
    groups = (("gst-hsc", "tab:blue", ours), ("other coders", "dimgrey", peers))
    with plot_in(path, title, axes, log_x=True) as plot:
        for label, colour, series in groups:
            plot.scatter(
                *zip(*(points[0] for points in series.values())), color=colour, label=label
            )
        plot.xaxis.set_major_formatter("{x:g}")
        plot.margins(0.09)
        plot.figure.draw_without_rendering()
        from matplotlib.transforms import Bbox  # type: ignore[import-not-found]

        dots = plot.transData.transform([points[0] for points in (ours | peers).values()])
        taken = [Bbox([dot - 3, dot + 3]) for dot in dots]
        for _, colour, series in groups:
            for name, points in series.items():
                label_point(plot, name, points[0], colour, taken)
