"""Runs the worked examples of docs/input.md. `cat` makes a file, and `...` stands for lines left out."""

import re
import shlex

import pytest

from support import ROOT


def steps():
    page = (ROOT / "docs/input.md").read_text()
    for block in re.findall(r"```console\n(.*?)```", page, re.DOTALL):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            yield shlex.split(command), shown


EXAMPLES = [(words[1:], shown) for words, shown in steps() if words[0] == "rbnsd"]


def test_each_shape_has_an_example():
    assert len(EXAMPLES) >= 5


@pytest.mark.sanitize
@pytest.mark.parametrize(("arguments", "shown"), EXAMPLES, ids=[words[1] for words, _ in EXAMPLES])
def test_example(rbnsd, tmp_path, arguments, shown):
    for words, content in steps():
        if words[0] == "cat":
            (tmp_path / words[1]).write_text(content)
    printed = rbnsd(*arguments, cwd=tmp_path).stdout
    assert "paid" in shown
    pattern = r"(?:.*\n)*".join(re.escape(part) for part in shown.split("...\n"))
    assert re.fullmatch(pattern, printed), printed
