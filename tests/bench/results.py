# SPDX-License-Identifier: GPL-2.0
"""How a guest hands its figures to the host."""

import json
import os
from pathlib import Path


def record(section, row, folder=None, **figures):
    print(f"  {row}: {figures}", flush=True)
    with open(Path(folder or os.environ["FRD_RESULTS"], "figures.jsonl"), "a") as out:
        print(json.dumps({"section": section, "row": row, **figures}), file=out)


def read(folder):
    return [json.loads(line) for line in Path(folder, "figures.jsonl").read_text().splitlines()]
