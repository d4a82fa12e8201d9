#!/usr/bin/env python3
"""A scan stage in Python: one chain through the generic flip-flops, last declared first.

    bistro flow design.bench --json-stage 'scan=python3 reversed_scan.py'
"""
import base64
import json
import sys

design = json.load(sys.stdin)
netlist, plan = design["netlist"], design["plan"]


def add(table, item):
    """Appends to one of the netlist's tables. An entity's id is its place there."""
    netlist[table].append(item)
    return len(netlist[table]) - 1


def test_port(name, direction):
    net = add("nets", {"name": name, "added": True})
    pin = {"port": add("ports", {"name": name, "direction": direction, "nets": [net], "origin": "test"})}
    if direction == "input":
        plan["normal_mode"].append({"pin": pin, "high": False})
    return {"net": net, "pin": pin}


enable, scan_in = test_port("dft_shift", "input"), test_port("dft_in", "input")
scan_out = test_port("dft_out", "output")

link, cells = scan_in["net"], []
for number, cell in reversed(list(enumerate(netlist["cells"]))):
    if flip_flop := cell["kind"].get("flip_flop"):
        flip_flop["scan"] = {"enable": enable["net"], "input": link}
        link, clock = flip_flop["output"], flip_flop["clock"]
        cells.append({"cell": number, "output": link, "domain": 0})
add("cells", {"kind": {"gate": {"kind": "wire", "inputs": [link], "output": scan_out["net"]}}, "role": "scan"})

plan["clock"] = next({"port": n} for n, port in enumerate(netlist["ports"]) if port["nets"] == [clock])
plan["scan"] = {
    "enable": enable,
    "capture": [],
    "domains": [{"name": "all", "group": 0, "switched": False}],
    "chains": [{"input": scan_in, "output": scan_out, "cells": cells}],
}
design["history"].append({"name": "scan", "stats": {"scanned": len(cells), "order": "reversed"}})
design["extensions"].append({"name": "reversed_scan", "version": 1, "base64": base64.b64encode(b"hello").decode()})
json.dump(design, sys.stdout)
