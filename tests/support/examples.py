"""Runs a page of the manual as a reader would, and compares what it prints.

A page takes part if it has the line MARK. Its blocks run in order, in an empty folder:

- A block whose first line is a comment with a file's name, such as `# study.toml`, is saved there.
  With `# add to study.toml` it is appended. A table, which can have no comment, is saved if the
  line above its block is only its name in backticks and a colon.
- In a `console` block, each line that starts with `$ ` is run, and the lines below are its output.
  A last line `...` stands for the rest, and a first line `...` for all before the next line.

To paste the present output into a page: PYTHONPATH=tests python -m support.examples PAGE
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from support.small import command

MARK = "<!-- tests/docs runs this page. -->"
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# An example may call atrisk from another program.
_ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.getenv('PATH')}"
}
# A terminal shows these lines only while the step lasts.
_PROGRESS = re.compile("Simulating|Finding|Checking|Counting|Estimating|Writing|Drawing")


def refreshed(page, folder):
    """The page's text, with each command's output as it is now."""
    place = [Path(folder)]

    def block(found):
        language, text = found.groups()
        if file := re.search(r"^`([\w.-]+)`:\n\n\Z", found.string[: found.start()], re.MULTILINE):
            (place[0] / file[1]).write_text(text, encoding="utf-8")
        if file := re.match(r"# (add to )?([\w/.-]+\.\w+)\n", text):
            with (place[0] / file[2]).open("a" if file[1] else "w", encoding="utf-8") as stream:
                stream.write(f"\n{text}")
        if language != "console":
            return found[0]
        steps = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE)
        ran = (f"$ {line}\n{_like(shown, _output(line, place))}" for line, shown in steps)
        return f"```console\n{''.join(ran)}```"

    return _BLOCK.sub(block, page.read_text(encoding="utf-8"))


def _output(line, place):
    program, *arguments = shlex.split(line.replace("\\\n", ""))
    if program == "cd":
        place[0] /= arguments[0]
        return []
    if program == "atrisk":
        done = command(*arguments, cwd=place[0])
    elif shutil.which(program):
        done = subprocess.run(
            [program, *arguments], cwd=place[0], env=_ENVIRONMENT, capture_output=True, text=True
        )
    else:
        pytest.skip(f"{program} is absent")
    assert done.returncode == 0, (line, done.stderr)
    messages = [row for row in done.stderr.splitlines() if not _PROGRESS.match(row)]
    warnings = [row for row in messages if row.startswith("warning")]
    rows = [*warnings, *done.stdout.splitlines(), *(m for m in messages if m not in warnings)]
    text = "\n".join(row.rstrip() for row in rows)
    return re.sub(r"\n{3,}", "\n\n", text).strip("\n").splitlines()


def _like(shown, lines):
    """The lines, cut as the page cuts them."""
    shown = shown.splitlines()
    opening = shown[:1] if shown[:1] == ["..."] and len(shown) > 1 else []
    if opening and shown[1] in lines:
        lines = lines[lines.index(shown[1]) :]
    if shown[-1:] == ["..."]:
        lines = [*lines[: len(shown) - 1 - len(opening)], "..."]
    return "".join(f"{line}\n" for line in (*opening, *lines))


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        with tempfile.TemporaryDirectory() as scratch:
            path.write_text(refreshed(path, scratch), encoding="utf-8")
