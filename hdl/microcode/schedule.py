"""Orders each block so that other work fills the clocks spent waiting for products and quotients.

The multiplier keeps one result. Two multiplications may be under way, but the first product must then be
collected before the second arrives.
"""

from dataclasses import dataclass, field, replace

from .ir import Operation, Variable
from .isa import PRODUCT_INTERVAL, PRODUCT_LATENCY, QUOTIENT_LATENCY

#: Operations that one instruction starts and another collects, and the clocks between the two.
_LATENCY = {"start mul": PRODUCT_LATENCY, "start times": PRODUCT_LATENCY, "start divide": QUOTIENT_LATENCY}
_TWO_CLOCKS = ("less", "equal", "min", "max", "load", "table")
_WAITS = ("get", "put", "divide")


@dataclass(eq=False)
class _Node:
    operation: Operation
    after: set["_Node"] = field(default_factory=set)
    #: The node that collects what this one starts.
    collector: "_Node | None" = None
    #: Clocks from here to the end of the block along the longest chain.
    urgency: int = 0
    earliest: int = 0

    @property
    def clocks(self) -> int:
        return 2 if self.operation.kind in _TWO_CLOCKS else 1


def schedule(operations: list[Operation], intervals: list[int]) -> list[Operation]:
    """Splits multiplications and divisions into "start ..." and the original kind, and reorders."""
    waiting = _graph(operations, intervals)
    done: set[_Node] = set()
    products: list[_Node] = []
    quotients: list[_Node] = []
    clock = multiplier_free = 0
    port_free = [0] * len(intervals)
    ordered = []

    def possible(node: _Node) -> bool:
        kind = node.operation.kind
        if not node.after <= done or node in products[1:]:
            return False
        if len(products) == 2 and node is not products[0]:
            if kind in _WAITS or clock + node.clocks >= products[1].earliest:
                return False
        if node.collector is None:
            return True
        # Starting only what can be collected without further work rules out deadlock.
        if kind == "start divide":
            return not quotients and node.collector.after <= done | {node}
        return len(products) < 2 and node.collector.after <= done | {node, *products}

    def begins(node: _Node) -> int:
        if node.operation.kind == "put":
            return max(clock, port_free[node.operation.offset])
        multiplies = node.operation.kind in ("start mul", "start times")
        return max(clock, node.earliest, multiplier_free if multiplies else 0)

    while waiting:
        node = min(filter(possible, waiting), key=lambda n: (begins(n), -n.urgency))
        clock = begins(node)
        if node.operation.kind == "put":
            port_free[node.operation.offset] = clock + intervals[node.operation.offset]
        if node.collector:
            node.collector.earliest = clock + _LATENCY[node.operation.kind]
            if node.operation.kind == "start divide":
                quotients.append(node.collector)
            else:
                products.append(node.collector)
                multiplier_free = clock + PRODUCT_INTERVAL
        for under_way in (products, quotients):
            if node in under_way:
                under_way.remove(node)
        clock += node.clocks
        waiting.remove(node)
        done.add(node)
        ordered.append(node.operation)
    return ordered


def _graph(operations: list[Operation], intervals: list[int]) -> list[_Node]:
    nodes: list[_Node] = []
    for operation in operations:
        if f"start {operation.kind}" in _LATENCY:
            start = Operation(f"start {operation.kind}", None, operation.operands[:2], line=operation.line)
            collector = _Node(replace(operation, operands=operation.operands[2:]))
            nodes.append(_Node(start, collector=collector))
            collector.after.add(nodes[-1])
            nodes.append(collector)
        else:
            nodes.append(_Node(operation))

    writer: dict[Variable | str, _Node] = {}
    readers: dict[Variable | str, list[_Node]] = {}
    for node in nodes:
        operation = node.operation
        reads: list[Variable | str] = [*operation.reads]
        writes: list[Variable | str] = [operation.result] if operation.result else []
        match operation.kind:
            case "load":
                reads.append(operation.array)
            case "store":
                writes.append(operation.array)
            case "table":
                reads.append("the ports")
            case "get" | "put":
                writes += ["the ports", operation.array]
        node.after.update(writer[place] for place in reads + writes if place in writer)
        for place in writes:
            node.after.update(readers.pop(place, ()))
            writer[place] = node
        for place in reads:
            readers.setdefault(place, []).append(node)

    for node in reversed(nodes):
        kind = node.operation.kind
        node.urgency += intervals[node.operation.offset] if kind == "put" else _LATENCY.get(kind, node.clocks)
        for before in node.after:
            before.urgency = max(before.urgency, node.urgency)
    return nodes
