# SPDX-License-Identifier: GPL-2.0
"""docs/netlink/4rd.yaml and include/uapi/4rd.h describe the same family."""

import re
from pathlib import Path

import pytest
import yaml

from lab.genl import UAPI

TOP = Path(__file__).parents[2]
SPEC = yaml.safe_load((TOP / "docs/netlink/4rd.yaml").read_text())
HEADER = (TOP / "include/uapi/4rd.h").read_text()
SETS = {s["name"]: s for s in SPEC["attribute-sets"]}
ENUMS = {d["name"]: d for d in SPEC["definitions"] if d["type"] == "enum"}
COMMENTS = dict(re.findall(r"^\tFRD_(\w+),[ \t]*(?:/\* (.*) \*/)?$", HEADER, re.M))


def c_name(prefix, name):
    """The header's name, without FRD_, as in UAPI."""
    prefix = re.sub(r"\w+-list-$", "list-", prefix).replace("a-counters-", "c-")
    return f"{prefix}{name}".upper().replace("-", "_").removeprefix("FRD_")


def numbered(prefix, items):
    value = 0
    for item in items:
        value = item.get("value", value + 1)
        yield c_name(prefix, item["name"]), value


def test_names_and_numbers():
    names = {"GENL_VERSION": SPEC["version"]}
    names.update(numbered(SPEC["operations"]["name-prefix"], SPEC["operations"]["list"]))
    names.update((c_name("", d["name"]), d["value"]) for d in SPEC["definitions"] if "value" in d)
    for enum in ENUMS.values():
        assert f"enum {enum['enum-name'].replace('-', '_')} {{" in HEADER
        names.update((c_name(enum["name-prefix"], e), n) for n, e in enumerate(enum["entries"]))
    for space in SETS.values():
        for name, value in numbered(space["name-prefix"], space["attributes"]):
            assert names.setdefault(name, value) == value

    shifts = re.findall(r"#define FRD_(\w+)\s+\(1 << (\d+)\)", HEADER)
    header = UAPI | {name: 1 << int(bits) for name, bits in shifts}
    assert names == {name: value for name, value in header.items()
                     if not re.fullmatch(r"(A|CMD)_(\w+_)?UNSPEC", name)}


def test_the_family_and_its_groups():
    strings = dict(re.findall(r'#define FRD_(\w+)\s+"(.*)"', HEADER))
    assert strings[c_name("", SPEC["c-family-name"])] == SPEC["name"]
    groups = {c_name("", g["c-define-name"]): g["name"] for g in SPEC["mcast-groups"]["list"]}
    assert groups == {name: text for name, text in strings.items() if "_GROUP_" in name}


def header_type(name):
    """What the comment on an attribute says, or the one above it or its enum."""
    comment = COMMENTS[name]
    if name.endswith("_PAD") or name == "C_NONE":
        return "pad"
    if name.startswith("C_") or re.fullmatch("A_BINDING_[RT]X_.*", name):
        return "u64"
    if name == "A_RULES_DEL":
        return header_type("A_RULES")
    if name == "A_COUNTERS":
        return "nest of FRD_C_"
    if said := re.match(r"u\d+|be32|in6_addr|string|flag|(nest|list) of FRD_A_[A-Z]+_", comment):
        return said[0]
    assert name.startswith(("A_SET_", "A_STATE_")), name
    return "u32"


def spec_type(attribute):
    """In the header's words."""
    kind = attribute["type"]
    if kind == "nest":
        inner = SETS[attribute["nested-attributes"]]
        if not inner["name"].endswith("-list"):
            return f"nest of FRD_{c_name(inner['name-prefix'], '')}"
        [item] = inner["attributes"]
        assert item["multi-attr"]
        return spec_type(item).replace("nest", "list")
    if kind == "binary":
        return {16: "in6_addr"}[attribute["checks"]["exact-len"]]
    return kind.replace("u", "be") if attribute.get("byte-order") == "big-endian" else kind


@pytest.mark.parametrize("space", [name for name in SETS if not name.endswith("-list")])
def test_types(space):
    for attribute in SETS[space]["attributes"]:
        name = c_name(SETS[space]["name-prefix"], attribute["name"])
        assert spec_type(attribute) == header_type(name), name
        if attribute["type"] == "u32":
            enum = ENUMS[attribute["enum"]]["enum-name"] if "enum" in attribute else ""
            assert re.findall(r"enum (\w+)", COMMENTS[name]) == enum.replace("-", "_").split(), name


def test_operations_name_only_attributes_that_exist():
    for op in SPEC["operations"]["list"]:
        known = {a["name"] for a in SETS[op["attribute-set"]]["attributes"]}
        messages = [*op.get("do", {}).values(), *op.get("dump", {}).values()] or [op["event"]]
        assert {name for message in messages for name in message["attributes"]} <= known
