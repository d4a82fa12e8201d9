"""Makes Verilog models of the cells of a Liberty library, and a short copy of the library.

    liberty_models.py LIBERTY MODELS SHORT

Each cell gets a file in the folder MODELS, so that `iverilog -y` compiles only the cells in use.
The models share no code with Bistro's reader. They follow the library's formulas term by term, and
a clock edge to or from `x` makes a flip-flop unknown, as in the models that foundries deliver.

SHORT has one cell for each set of pins and functions, and lacks the power tables and the
conditional arcs. It is read in a small part of the time that the whole library takes.
"""

import re
import sys
from pathlib import Path

UNNEEDED = re.compile("power|current|ccs|receiver|noise|waveform")
HEADING = re.compile(r"(\w+)\s*\(([^()]*)\)\s*$")
ATTRIBUTE = re.compile(r'(\w+)\s*:\s*(?:"([^"]*)"|([^;\n]*))')


class Group:
    """`kind (names) { attributes and groups }`."""

    def __init__(self, kind, heading):
        self.kind = kind
        self.heading = heading
        self.names = [name.strip(' "') for name in heading.split(",")]
        self.text = ""
        self.groups = []

    def attributes(self):
        found = ATTRIBUTE.findall(self.text)
        return {name: (quoted or bare).strip() for name, quoted, bare in found}

    def of_kind(self, *kinds):
        return [group for group in self.groups if group.kind in kinds]

    def render(self):
        inner = "".join(group.render() for group in self.groups)
        text = re.sub(r"\n\s*", "\n", self.text)
        return f"{self.kind} ({self.heading}) {{{text}{inner}}}\n"


def parse(text):
    """The `library` groups of a file."""
    stack = [Group("file", "")]
    pieces = re.split("([{}])", re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL))
    for before, brace in zip(pieces[::2], pieces[1::2]):
        if brace == "{":
            heading = HEADING.search(before, before.rfind(";") + 1)
            stack[-1].text += before[: heading.start()]
            stack.append(Group(*heading.groups()))
        else:
            closed = stack.pop()
            closed.text += before
            if not UNNEEDED.search(closed.kind):
                stack[-1].groups.append(closed)
    return stack[0].groups


def expression(formula):
    """A Liberty formula in Verilog."""
    tokens = [*re.findall(r"\w+|[^\s\\]", formula), ")"]

    def joined(operand, symbols, operator):
        operands = [operand()]
        # Two operands side by side are an AND.
        while tokens[0] in symbols or (operator == "&" and tokens[0] not in ")|+"):
            if tokens[0] in symbols:
                tokens.pop(0)
            operands.append(operand())
        return "(" + f" {operator} ".join(operands) + ")" if operands[1:] else operands[0]

    def factor():
        token = tokens.pop(0)
        if token == "!":
            return f"(~{factor()})"
        value = f"1'b{token}" if token in "01" else token
        if token == "(":
            value = any_of()
            tokens.pop(0)
        while tokens[0] == "'":
            tokens.pop(0)
            value = f"(~{value})"
        return value

    def any_of():
        return joined(lambda: joined(lambda: joined(factor, "^", "^"), "&*", "&"), "|+", "|")

    return any_of()


def storage(group):
    """The statements of an `ff` or a `latch`."""
    attributes = group.attributes()
    state, inverse = group.names[:2]
    is_latch = group.kind == "latch"
    clock = expression(attributes["enable" if is_latch else "clocked_on"])
    data = expression(attributes["data_in" if is_latch else "next_state"])
    clear = expression(attributes.get("clear", "0"))
    preset = expression(attributes.get("preset", "0"))
    if attributes.get("clear_preset_var1") == "H":
        forced = "preset | ~clear & taken"
    else:
        forced = "~clear & (preset | taken)"
    takes = "clock" if is_latch else "(clock === last ? 1'b0 : clock & ~last)"
    events = "clock or clear or preset" + (" or data" if is_latch else "")
    return [
        f"reg {state}, last, taken;",
        f"wire {inverse} = ~{state};",
        f"wire clock = {clock}, data = {data}, clear = {clear}, preset = {preset};",
        "always begin",
        f"  taken = {takes} ? data : taken;",
        f"  taken = {forced};",
        "  last = clock;",
        f"  {state} <= taken;",
        # The `#0` lets the gates settle, whose order of evaluation may pass through an `x`.
        f"  @({events}) #0;",
        "end",
    ]


def state_table(group):
    """The statements of a `statetable` with no edges in it, such as that of a clock gate."""
    inputs, nodes = (names.split() for names in group.names)
    rows = [row.split(":") for row in group.attributes()["table"].replace("\\", "").split(",")]
    lines = []
    for column, node in enumerate(nodes):
        results = {}
        for number in range(2 ** len(inputs)):
            levels = [("L", "H")[number >> place & 1] for place in range(len(inputs))]
            for conditions, _, result in rows:
                if all(wanted in (level, "-") for wanted, level in zip(conditions.split(), levels)):
                    results.setdefault(number, result.split()[column])

        # A tree of `?:` is known wherever all the levels of the unknown inputs agree.
        def tree(place, number, results=results, node=node):
            if place == len(inputs):
                return {"L": "1'b0", "H": "1'b1", "N": node}.get(results.get(number), "1'bx")
            high = tree(place + 1, number | 1 << place)
            return f"({inputs[place]} ? {high} : {tree(place + 1, number)})"

        events = " or ".join(inputs)
        lines += [f"reg {node};", f"always begin {node} <= {tree(0, 0)}; @({events}); end"]
    return lines


def model(cell):
    """The Verilog module of a cell. The outputs of a macro or a multi-bit cell are unknown."""
    pins = {pin.names[0]: pin.attributes() for pin in cell.of_kind("pin")}
    for bundle in cell.of_kind("bundle"):
        for pin in bundle.of_kind("pin"):
            pins[pin.names[0]] = {"direction": bundle.attributes()["direction"]}
    ports = {name: pin for name, pin in pins.items() if pin["direction"] != "internal"}

    lines = [f"{pin['direction']} {name};" for name, pin in ports.items()]
    for group in cell.of_kind("ff", "latch"):
        lines += storage(group)
    for group in cell.of_kind("statetable"):
        lines += state_table(group)
    for name, pin in ports.items():
        formula = pin.get("function") or pin.get("state_function")
        if pin["direction"] == "output":
            value = expression(formula) if formula else "1'bx"
            floats = expression(pin.get("three_state", "0"))
            # The `& 1'b1` turns a floating input into an unknown output.
            lines.append(f"assign {name} = {floats} ? 1'bz : {value} & 1'b1;")
    body = "".join(f"  {line}\n" for line in lines)
    return f"module {cell.names[0]} ({', '.join(ports)});\n{body}endmodule\n"


def drop_repeated_arcs(cell):
    """Keeps one of the `timing` groups that differ only in their `when`."""
    for pin in cell.of_kind("pin"):
        arcs = {}
        for timing in pin.of_kind("timing"):
            attributes = timing.attributes()
            arcs[tuple(map(attributes.get, ["related_pin", "timing_type", "timing_sense"]))] = (
                timing
            )
        pin.groups = list(arcs.values())


def main(liberty, models, short):
    libraries = parse(Path(liberty).read_text(errors="replace"))
    Path(models).mkdir(exist_ok=True)
    seen = set()
    for library in libraries:
        for cell in library.of_kind("cell"):
            name = cell.names[0]
            text = model(cell)
            Path(models, f"{name}.v").write_text(text)
            kind = (text.replace(name, ""), cell.attributes().get("dont_use"))
            if kind in seen:
                library.groups.remove(cell)
            seen.add(kind)
            drop_repeated_arcs(cell)
    Path(short).write_text("".join(library.render() for library in libraries))


if __name__ == "__main__":
    main(*sys.argv[1:])
