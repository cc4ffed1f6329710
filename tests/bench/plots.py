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


def draw_points(path: Path, title: str, axes: tuple[str, str], ours: Series, peers: Series) -> None:
    """Each point has its name beside it. From left to right, names go above and below by turns."""
    with plot_in(path, title, axes, log_x=True) as plot:
        for label, colour, series in (
            ("gst-hsc", "tab:blue", ours),
            ("other coders", "dimgrey", peers),
        ):
            named = sorted((points[0], name) for name, points in series.items())
            plot.scatter(*zip(*(point for point, _ in named)), color=colour, label=label)
            for number, (point, name) in enumerate(named):
                offset = (0, -14 if number % 2 else 7)
                plot.annotate(
                    name,
                    point,
                    offset,
                    textcoords="offset points",
                    ha="center",
                    color=colour,
                    size=9,
                )
        plot.xaxis.set_major_formatter("{x:g}")
        plot.margins(0.09)
