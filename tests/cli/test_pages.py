# SPDX-License-Identifier: GPL-2.0
"""What the manual says that can be checked without a kernel."""

import re

import pytest

from lab.manual import DOCS, Page

TOP = DOCS.parent
PAGES = ["../README.md", *sorted(path.name for path in DOCS.glob("*.md"))]
CE = Page("ce.md")


def anchors(name):
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in Page(name).sections}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    page = DOCS / name
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", Page(name).text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_every_sh_block_is_in_a_section_that_a_test_names():
    sources = [path.read_text() for folder in ("net/*", "stress")
               for path in TOP.glob(f"tests/{folder}/test_*.py")]
    tests = "".join(source for source in sources if "from lab.manual import" in source)
    headings = [heading for name in PAGES for heading, text in Page(name).sections.items()
                if re.search(r"^```(sh|console)$", text, re.M)]
    assert headings and not [heading for heading in headings if f'"{heading}"' not in tests]


def test_the_tests_that_conformance_cites_exist():
    cited = re.findall(r"`(\w+)::(\w+)`", Page("conformance.md").text)
    assert cited and not [(file, test) for file, test in cited if f"def test_{test}("
                          not in next(TOP.glob(f"tests/net/*/test_{file}.py")).read_text()]


def test_every_counter_is_explained():
    counters = re.findall(r'= "(\w+)"', (TOP / "src/core/counters.c").read_text())
    assert counters and set(counters) <= set(Page("packets.md").spans("Counters", ""))


def test_the_home_routers_other_files_are_valid(check):
    five = re.search(r"<<EOF\n(.*)EOF", CE.blocks("Five lines")[0], re.S)[1]
    rule = re.search(r"rule .*\n", five)[0]
    rows = re.findall(r"^\| \S+ \| (`mode .*) \|$", CE.sections["Five lines"], re.M)
    for row in rows:
        gone = "mode|rule|br" if "in place of `br`" in row else "mode|rule"
        check(re.sub(rf"^({gone}) .*\n", "", five, flags=re.M) + rule * ("the rule" in row)
              + "\n".join(re.findall(r"`(\w+ [^` ]+)`", row)))
    assert len(rows) == 4
    check(*CE.blocks("Follow the uplink's prefix", "conf"))


def test_the_man_pages_example_is_valid(check):
    text = re.search(r"^\.EX\n(.*)^\.EE", (DOCS / "man/4rd.conf.5").read_text(), re.M | re.S)[1]
    assert check(text.replace("\\-", "-"))["rules"] == 1
