#!/usr/bin/env python3
"""A scan stage in Python: one chain through the generic flip-flops, last declared first.

The stage reads a design as JSON on standard input, and writes it with the chain on standard
output. It takes a design with one clock. docs/ir.md describes the JSON.

    bistro flow design.bench --json-stage 'scan=python3 reversed_scan.py'
"""

import base64
import json
import sys
from typing import Any

# An object of the IR's JSON form, such as the design, its netlist or a cell.
Json = dict[str, Any]


def add(table: list[Json], item: Json) -> int:
    """Append an item to one of the netlist's tables, and return its id, which is its index."""
    table.append(item)
    return len(table) - 1


def add_test_port(design: Json, name: str, direction: str) -> Json:
    """Add a one-bit test port, and return its net and its pin, as the test plan refers to them."""
    netlist = design["netlist"]
    net = add(netlist["nets"], {"name": name, "added": True})
    port = {"name": name, "direction": direction, "nets": [net], "origin": "test"}
    pin = {"port": add(netlist["ports"], port)}
    if direction == "input":
        # The proof that normal mode is unchanged holds each test input at the level given here.
        design["plan"]["normal_mode"].append({"pin": pin, "high": False})
    return {"net": net, "pin": pin}


def stitch_chain(netlist: Json, enable: int, scan_in: int) -> list[Json]:
    """Make each flip-flop shift from the one before it, and return the chain's scan cells."""
    scan_cells = []
    previous_net = scan_in
    for cell_id, cell in reversed(list(enumerate(netlist["cells"]))):
        flip_flop = cell["kind"].get("flip_flop")
        if flip_flop is not None:
            flip_flop["scan"] = {"enable": enable, "input": previous_net}
            previous_net = flip_flop["output"]
            scan_cells.append({"cell": cell_id, "output": previous_net, "domain": 0})
    return scan_cells


def clock_pin(netlist: Json, cell_id: int) -> Json:
    """Return the pin that clocks a flip-flop."""
    clock = netlist["cells"][cell_id]["kind"]["flip_flop"]["clock"]
    for port_id, port in enumerate(netlist["ports"]):
        if port["nets"] == [clock]:
            return {"port": port_id}
    sys.exit("reversed_scan: the clock does not come straight from a port")


def insert_scan(design: Json) -> int:
    """Add the chain to the netlist, describe it in the test plan, and return its length."""
    netlist = design["netlist"]
    enable = add_test_port(design, "dft_shift", "input")
    scan_in = add_test_port(design, "dft_in", "input")
    scan_out = add_test_port(design, "dft_out", "output")

    scan_cells = stitch_chain(netlist, enable["net"], scan_in["net"])
    if not scan_cells:
        sys.exit("reversed_scan: the design has no generic flip-flop")
    last_cell = scan_cells[-1]
    wire = {"kind": "wire", "inputs": [last_cell["output"]], "output": scan_out["net"]}
    add(netlist["cells"], {"kind": {"gate": wire}, "role": "scan"})

    # Later stages learn of the chain from the test plan alone.
    design["plan"]["clock"] = clock_pin(netlist, last_cell["cell"])
    design["plan"]["scan"] = {
        "enable": enable,
        "capture": [],
        "domains": [{"name": "all", "group": 0, "switched": False}],
        "chains": [{"input": scan_in, "output": scan_out, "cells": scan_cells}],
    }
    return len(scan_cells)


def main() -> None:
    """Run the stage from standard input to standard output."""
    design = json.load(sys.stdin)
    scanned = insert_scan(design)

    # The report shows the statistics in the history.
    design["history"].append({"name": "scan", "stats": {"scanned": scanned, "order": "reversed"}})

    # An extension carries a stage's own data, which every later stage passes on untouched.
    data = base64.b64encode(b"hello").decode()
    design["extensions"].append({"name": "reversed_scan", "version": 1, "base64": data})

    json.dump(design, sys.stdout)


if __name__ == "__main__":
    main()
