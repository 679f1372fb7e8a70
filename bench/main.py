"""Measures divfree against its peers, and prints the tables of docs/performance.md."""

import argparse
import re
import shutil

import accuracy
import distributed
import linear
import reading
from harness import ROOT, WORK

SECTIONS = {
    "headline": linear.headline,
    "scaling": linear.scaling,
    "methods": linear.methods,
    "features": linear.features,
    "spatial": linear.spatial,
    "elements": accuracy.elements,
    "cylinder": accuracy.cylinder,
    "reading": reading.gmsh,
    "mpi": distributed.scaling,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--write", action="store_true", help="put the tables and plots into docs/")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    for name in arguments.sections or SECTIONS:
        tables, page = SECTIONS[name](), ROOT / "docs/performance.md"
        print(f"## {name}\n\n{tables}", flush=True)
        if arguments.write:
            before, _, after = re.split(
                rf"(?<=<!-- {name} -->\n)(.*?)(?=<!-- end -->)", page.read_text(), flags=re.DOTALL
            )
            page.write_text(before + tables + after)
            for plot in WORK.glob(f"{name}.png"):
                shutil.copy(plot, ROOT / "docs/images")


if __name__ == "__main__":
    main()
