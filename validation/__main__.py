"""``python -m validation``: run every check, and rewrite REPORT.md. --quick only runs a subset."""

import argparse
import sys
import time
from pathlib import Path

from . import agreement, algorithm2, floors, simulation, tables

SECTIONS = (
    tables.run,
    algorithm2.run,
    agreement.methods,
    agreement.fifty_digits,
    agreement.slsqp,
    agreement.stockpyl,
    floors.run,
    simulation.run,
)
INTRODUCTION = """# Validation report

`make validate` writes this file from the scripts beside it, and fails if any check does.
Timings are in [docs/performance.md](../docs/performance.md)."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick, sections = parser.parse_args().quick, []
    for run in SECTIONS:
        start = time.perf_counter()
        sections.append(section := run(quick))
        verdict = "; ".join(f"FAILED: {claim}" for claim in section.failures) or "ok"
        print(
            f"{section.blocks[0][3:]}: {verdict} ({time.perf_counter() - start:.0f} s)", flush=True
        )
    failed = sum(len(section.failures) for section in sections)
    if not quick:
        text = "\n\n".join([INTRODUCTION, *map(str, sections)]) + "\n"
        Path(__file__).with_name("REPORT.md").write_text(text, encoding="utf-8")
    passed = sum(section.checks for section in sections) - failed
    print(f"validation: {passed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
