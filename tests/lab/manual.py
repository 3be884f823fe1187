# SPDX-License-Identifier: GPL-2.0
"""Commands, taken from the manual's pages so that the tests run them as they are written."""

import re
import select
import subprocess
from pathlib import Path

from lab import poll

DOCS = Path(__file__).parents[2] / "docs"


class Page:
    """A section is named by its heading, and ends at the next one of any level."""

    def __init__(self, name):
        self.text = (DOCS / name).read_text()
        self.sections = {text.partition("\n")[0]: text
                         for text in re.split(r"^#+ ", self.text, flags=re.M)}

    def blocks(self, section, kind="sh"):
        found = re.findall(rf"^```{kind}\n(.*?)^```", self.sections[section], re.M | re.S)
        assert found, f"{section} has no {kind} block"
        return found

    def spans(self, section, pattern):
        """What is in backquotes there, and starts with this pattern."""
        prose = re.sub(r"^```.*?^```", "", self.sections[section], flags=re.M | re.S)
        return [span for span in re.findall(r"`([^`]+)`", prose) if re.match(pattern, span)]


def follow(ns, *scripts, folder="/"):
    """Run them in one shell, which stops at the first failure, and return what they print."""
    return ns.run(["sh", "-ec", "\n".join([f"cd {folder}", *scripts])],
                  timeout=2 * poll.TIMEOUT).stdout


def first_line(ns, command, provoke):
    """Of a command that runs until it is killed. Nothing says when it listens, hence the loop."""
    process = ns.spawn(command, stdout=subprocess.PIPE, text=True)
    poll.until(lambda: (provoke(), select.select([process.stdout], [], [], 0.1)[0])[1], command)
    line = process.stdout.readline()
    process.kill()
    return line
