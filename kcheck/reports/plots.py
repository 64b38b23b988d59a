"""A sweep as a picture: one panel for each property or measure, over the first constant that varies."""

import importlib
import importlib.util
import io
import math
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from kcheck.diagnostics import InputError
from kcheck.estimation.estimates import Estimate
from kcheck.reports.style import inert
from kcheck.reports.sweeps import Row
from kcheck.results import Result

MOST_PANELS = 40
_METADATA = {".png": {"Software": None}, ".svg": {"Date": None, "Creator": None}, ".pdf": {"CreationDate": None}}
_SETTINGS = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "kcheck", "font.size": 9}
_VERDICTS = {"holds": ("o", "#1a7f37"), "violated": ("x", "#cf222e"), "unknown": ("s", "#9a6700")}


def check_plot(path: Path) -> None:
    """Refuses, before any work is done, a plot that cannot be drawn."""
    if path.suffix.lower() not in _METADATA:
        raise InputError.at(
            None, "bad-option", f"cannot tell how to draw {path}", "plots end in " + ", ".join(_METADATA)
        )
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError.at(
            None, "missing-extra", "--plot needs matplotlib", "install it with `pip install 'kcheck[plot]'`"
        )


def draw(rows: Sequence[Row], axes: Mapping[str, Sequence[str]], suffix: str) -> bytes:
    across, *others = [name for name, values in axes.items() if values[1:]] or list(axes)[:1]
    panels: defaultdict[str, defaultdict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if row.title and (row.title in panels or len(panels) < MOST_PANELS):
            panels[row.title][inert(", ".join(f"{name} = {row.point[name]}" for name in others))].append(row)
    with importlib.import_module("matplotlib").rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of letters that the font lacks.
        figure = importlib.import_module("matplotlib.figure").Figure((6.5, 3 * len(panels)), layout="constrained")
        for number, (title, series) in enumerate(panels.items(), 1):
            panel = figure.add_subplot(len(panels), 1, number, xlabel=inert(across))
            panel.set_title(inert(title), wrap=True)
            _fill(panel, series, across, _positions(panel, axes[across]))
        picture = io.BytesIO()
        figure.savefig(picture, format=suffix[1:].lower(), dpi=150, metadata=_METADATA[suffix.lower()])
    return picture.getvalue()


def _positions(panel: Any, values: Sequence[str]) -> dict[str, float]:
    """Numbers stand at their values, and anything else side by side."""
    try:
        positions = {value: float(Fraction(value[:99])) for value in values if "e" not in value.lower()}
    except (ValueError, ZeroDivisionError):
        positions = {}
    if len(positions) < len(values):
        positions = {value: number for number, value in enumerate(values)}
        panel.set_xticks(list(positions.values()), [inert(value) for value in values])
    elif all(position.is_integer() for position in positions.values()):
        panel.xaxis.get_major_locator().set_params(integer=True)
    return positions


def _fill(panel: Any, series: Mapping[str, list[Row]], across: str, positions: Mapping[str, float]) -> None:
    has_latency = any(isinstance(row.answer, Result) and row.answer.latency for rows in series.values() for row in rows)
    for level, (label, rows) in enumerate(series.items()):
        placed = sorted([(positions[row.point[across]], row.answer) for row in rows], key=lambda pair: pair[0])
        results = [(x, answer) for x, answer in placed if isinstance(answer, Result)]
        if not results:
            _estimates(panel, [(x, answer) for x, answer in placed if isinstance(answer, Estimate)], label)
        elif has_latency:
            _latencies(panel, results, label)
        else:
            _verdicts(panel, results, level)
            panel.set_yticks(range(len(series)), list(series))
    panel.grid(alpha=0.3)
    lines, labels = panel.get_legend_handles_labels()
    if legend := dict(zip(labels, lines, strict=True)):
        panel.legend(legend.values(), legend.keys(), loc="upper left", bbox_to_anchor=(1, 1))


def _estimates(panel: Any, found: Sequence[tuple[float, Estimate]], label: str) -> None:
    figures = [each.figure for _, each in found]
    values = [figure.value if figure else math.nan for figure in figures]
    below = [figure.value - figure.low if figure and figure.low is not None else 0 for figure in figures]
    above = [figure.high - figure.value if figure and figure.high is not None else 0 for figure in figures]
    panel.errorbar([x for x, _ in found], values, [below, above], marker="o", markersize=3, capsize=3, label=label)
    first = found[0][1]
    kind = "mean latency" if first.kind == "latency" else first.kind
    panel.set_ylabel(f"{kind}, with {100 * first.plan.confidence:.6g}% interval")


def _latencies(panel: Any, found: Sequence[tuple[float, Result]], label: str) -> None:
    colour = None
    for word, side, dashes in (("greatest", "max", "-"), ("least", "min", "--")):
        ends = [getattr(each.latency, side, None) for _, each in found]
        values = [math.nan if end is None else float(end) for end in ends]
        name = f"{word}, {label}" if label else word
        (line,) = panel.plot([x for x, _ in found], values, dashes, marker="o", markersize=3, color=colour, label=name)
        colour = line.get_color()
    panel.set_ylabel("latency")


def _verdicts(panel: Any, found: Sequence[tuple[float, Result]], level: int) -> None:
    for verdict, (marker, colour) in _VERDICTS.items():
        if places := [x for x, each in found if each.verdict == verdict]:
            panel.scatter(places, [level] * len(places), marker=marker, color=colour, label=verdict)
    panel.margins(y=0.4)
