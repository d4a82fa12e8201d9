#!/usr/bin/env python3
"""A stage in Python that adds an instrument: a timer whose output rises two cycles after its start.

The timer stands for any test hardware that runs by itself, such as a memory's self-test. The stage
reads a design as JSON on standard input, and writes it on standard output. The design must have a
test clock, so run this stage after `bistro scan`. docs/ir.md describes the JSON.
"""

import json
import sys
from typing import Any

# An object of the IR's JSON form, such as the design, its netlist or a cell.
Json = dict[str, Any]


def add(table: list[Json], item: Json) -> int:
    """Append an item to one of the IR's tables, and return its id, which is its index."""
    table.append(item)
    return len(table) - 1


def add_net(netlist: Json, name: str) -> int:
    """Add a net that belongs to the test hardware, and return its id."""
    return add(netlist["nets"], {"name": name, "added": True})


def add_test_port(netlist: Json, net: int, direction: str) -> Json:
    """Make a net a one-bit test port, and return the port's pin."""
    name = netlist["nets"][net]["name"]
    port = {"name": name, "direction": direction, "nets": [net], "origin": "test"}
    return {"port": add(netlist["ports"], port)}


def add_flip_flop(netlist: Json, clock: int, data: int, output: int) -> None:
    """Add a generic flip-flop, named after its output."""
    name = netlist["nets"][output]["name"] + "_ff"
    flip_flop = {"clock": clock, "edge": "rising", "data": data, "output": output}
    add(netlist["cells"], {"name": name, "kind": {"flip_flop": flip_flop}, "role": "bist"})


def add_hardware(design: Json) -> tuple[int, int]:
    """Add two flip-flops that `start` fills with ones, and return the nets `start` and `done`."""
    netlist = design["netlist"]
    clock_port = netlist["ports"][design["plan"]["clock"]["port"]]
    clock = clock_port["nets"][0]
    start = add_net(netlist, "dft_timer_start")
    started = add_net(netlist, "dft_timer_started")
    finishing = add_net(netlist, "dft_timer_finishing")
    done = add_net(netlist, "dft_timer_done")

    add_flip_flop(netlist, clock, start, started)
    gate = {"kind": "and", "inputs": [start, started], "output": finishing}
    add(netlist["cells"], {"kind": {"gate": gate}, "role": "bist"})
    add_flip_flop(netlist, clock, finishing, done)
    return start, done


def add_to_plan(design: Json, start: int, done: int) -> None:
    """Give the timer its pins, and describe it in the test plan, with one session."""
    plan = design["plan"]
    start_pin = add_test_port(design["netlist"], start, "input")
    done_pin = add_test_port(design["netlist"], done, "output")
    plan["normal_mode"].append({"pin": start_pin, "high": False})

    # Version 1 of the plan has no instruments.
    design["bistro_ir"] = max(design["bistro_ir"], 2)
    design["versions"]["plan"] = max(design["versions"]["plan"], 2)
    instrument = {
        "name": "timer",
        "controls": [{"name": "start", "net": start}],
        "status": [{"name": "done", "net": done}],
        "start": start,
    }
    instrument_id = add(plan.setdefault("instruments", []), instrument)

    def phase(name: str, cycles: int, level: bool) -> Json:
        return {
            "name": name,
            "set": [{"pin": start_pin, "high": level}],
            "cycles": cycles,
            "expect": [{"pin": done_pin, "high": level}],
        }

    phases = [phase("reset", 1, level=False), phase("run", 2, level=True)]
    session = {"name": "timer", "method": "sequence", "instrument": instrument_id, "phases": phases}
    plan["sessions"].append(session)


def main() -> None:
    """Add the timer to the design on standard input."""
    design = json.load(sys.stdin)
    start, done = add_hardware(design)
    add_to_plan(design, start, done)
    design["history"].append({"name": "timer", "stats": {}})
    json.dump(design, sys.stdout)


if __name__ == "__main__":
    main()
