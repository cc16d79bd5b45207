"""A kernel as C, by way of the sequencer's compiler, so that the CPU runs the very algorithm of the core."""

from collections.abc import Iterator

from ecgate.hdl.microcode.ir import Operand, Operation, Routine, Variable

_FORMS = {
    "move": "{0}",
    "upper": "{0}",
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} < {1} ? {1} : {0}",
    "abs": "{0} < 0 ? -{0} : {0}",
    "divide": "divide({0}, {1})",
    "mul": "{2} {sign} mul({0}, {1})",
    "times": "{2} {sign} {0} * {1}",
    "less": "{0} < {1} ? {2} : {3}",
    "equal": "{0} == {1} ? {2} : {3}",
    "load": "memory[{0} + {offset}]",
    "table": "table[{0} + {offset}]",
    "store": "memory[{0} + {offset}] = {1}",
    "get": "get_{port}()",
    "put": "put_{port}({0})",
}


def as_c(routine: Routine, table: list[int]) -> str:
    """`run()`, an endless loop that calls `get_PORT` and `put_PORT`. Sums must wrap, as with -fwrapv."""
    names: dict[Variable, str] = {}
    labels = {block: f"block_{number}" for number, block in enumerate(routine.blocks)}

    def named(operand: Operand) -> str:
        if isinstance(operand, Variable):
            return names.setdefault(operand, f"v{len(names)}")
        return f"((int32_t){operand & 0xFFFF_FFFF}u)"

    def statement(operation: Operation) -> str:
        ports = {"get": routine.inputs, "put": routine.outputs}.get(operation.kind)
        value = _FORMS[operation.kind].format(
            *map(named, operation.operands),
            sign="-" if operation.negate else "+",
            offset=operation.offset,
            port=ports and ports[operation.offset],
        )
        return f"{named(operation.result)} = {value};" if operation.result else f"{value};"

    def lines() -> Iterator[str]:
        for block, label in labels.items():
            yield f"{label}: __attribute__((unused));"
            yield from map(statement, block.operations)
            if test := block.test:
                a, b = map(named, test.operands)
                yield f"if ({a} {'<' if test.kind == 'less' else '=='} {b}) goto {labels[block.targets[0]]};"
            yield f"goto {labels[block.targets[-1]]};"

    def array(words: dict[int, int]) -> str:
        return "{" + ", ".join(f"[{at}] = {word}" for at, word in ({0: 0} | words).items()) + "}"

    body = "\n".join(lines())
    return (
        f"static const int16_t table[] = {array(dict(enumerate(table)) | routine.table_constants)};\n"
        f"static int32_t memory[{routine.memory_words}] = {array(routine.memory_constants)};\n"
        f"static void run(void) {{\nint32_t {', '.join(f'{name} = 0' for name in names.values())};\n{body}\n}}\n"
    )
