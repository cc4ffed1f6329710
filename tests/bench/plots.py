"""The manual's plots."""

from pathlib import Path

Series = dict[str, list[tuple[float, float]]]


def draw(
    path: Path, title: str, axes: tuple[str, str], series: Series, log_x: bool = False
) -> None:
    import matplotlib  # type: ignore[import-not-found]  # slow to load, and seldom needed

    matplotlib.use("svg")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "hsc"})
    from matplotlib import pyplot

    figure, plot = pyplot.subplots(figsize=(7, 4.2), layout="constrained")
    for (name, points), marker in zip(series.items(), "osD^v<>PX*" * 2):
        plot.plot(*zip(*points), marker=marker, label=name)
    plot.set(title=title, xlabel=axes[0], ylabel=axes[1], xscale="log" if log_x else "linear")
    plot.grid(alpha=0.3)
    plot.legend()
    figure.savefig(path, metadata={"Date": None, "Creator": None})
