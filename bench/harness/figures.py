"""Medians and spreads over repeats, and tables of them."""

from collections.abc import Mapping, Sequence
from statistics import median

Spread = dict[str, float]


def summarise(runs: Sequence[Mapping[str, float]]) -> dict[str, Spread]:
    columns = {name: [run[name] for run in runs] for name in runs[0]}
    return {name: {"median": median(v), "least": min(v), "most": max(v)} for name, v in columns.items()}


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def cell(value: Spread | float) -> str:
    if not isinstance(value, dict):
        return number(value)
    middle, least, most = (number(value[name]) for name in ("median", "least", "most"))
    return middle if least == most else f"{middle} ({least} to {most})"


def print_table(title: str, columns: Mapping[str, Mapping[str, Spread | float]]) -> None:
    """In Markdown, with a line for each figure."""
    names = dict.fromkeys(name for column in columns.values() for name in column)
    lines = [[title, *columns]]
    lines += [[name, *(cell(c[name]) if name in c else "" for c in columns.values())] for name in names]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("|", " | ".join(text.ljust(width) for text, width in zip(line, widths, strict=True)), "|")
    print()
