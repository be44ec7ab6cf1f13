"""A trace as an LLVM module that runs it on any number of rows.

The outputs lie one after another in one buffer, each with `total` rows. There are three ways in:

    run(inputs, out, total, first, count)   `count` rows of each input, to rows `first`… of `out`
    few(packed, out, total)                 every row, with the inputs end to end in `packed`
    one(packed, out)                        the same for one row, whose sizes are known beforehand
"""

from itertools import accumulate

from .elementary import CALLS, function_text
from .symbols import Operand
from .trace import Trace
from .vectors import Writer

_ROWS_AHEAD = 24  # Their arithmetic takes longer than memory does to answer.
_CACHE_LINE = 8  # Doubles.
_ARITHMETIC = ("add", "sub", "mul", "div", "neg")
_WAVES = ("cos", "sin")
_COMPARISONS = ("olt", "ole", "ogt", "oge", "oeq", "une")


def module_text(trace: Trace, width: int) -> str:
    """The LLVM source of the trace, for vectors of this many doubles."""
    names = {operation[0] for operation in trace.operations.values()}
    called = {CALLS[name].function for name in names if name in CALLS}
    functions = [
        *(function_text(name, width) for name in sorted(called)),
        *_blocks(trace, width),
        _run(trace, width),
        _few(trace, width),
        _one(trace, width),
        f'attributes #0 = {{ noinline nounwind "min-legal-vector-width"="{64 * width}" }}',
    ]
    return "\n\n".join(functions)


def _blocks(trace: Trace, width: int) -> list[str]:
    """`block`, and the step that it repeats if the trace is an iteration."""
    if trace.repeats == 1:
        return [_block(trace, width, "block")]
    return [_block(trace, width, "step"), _iteration(trace, width)]


def _iteration(trace: Trace, width: int) -> str:
    """The loop that feeds a block's output back to it, until every row is done."""
    w = Writer(width)
    length = trace.inputs[0]
    others = [f"ptr %in{i}" for i in range(1, len(trace.inputs))]
    before, after = (w.let(f"alloca [{length} x {w.type}]") for _ in range(2))
    row_bytes = 8 * length
    w.do(f"br label %loop\nloop:\n  %from = phi ptr [%in0, %entry], [{after}, %loop]")
    w.do("%taken = phi i64 [0, %entry], [%steps, %loop]\n  %steps = add i64 %taken, 1")
    w.copy(before, "%from", width * row_bytes)
    w.do(f"call void @step({', '.join([f'ptr {before}', *others, f'ptr {after}'])}, i1 0)")
    any_left = "false"
    for row in range(width):
        first = w.let(f"load double, ptr {w.address(after, row * length)}")
        any_left = w.let(f"or i1 {any_left}, {w.let(f'fcmp ogt double {first}, 0.0')}")
    again = w.let(f"and i1 {any_left}, {w.let(f'icmp slt i64 %steps, {trace.repeats}')}")
    w.do(f"br i1 {again}, label %loop, label %done\ndone:")
    w.copy("%out0", after, w.let(f"select i1 %lone, i64 {row_bytes}, i64 {width * row_bytes}"))
    w.do("ret void")
    parameters = ", ".join(["ptr %in0", *others, "ptr %out0", "i1 %lone"])
    return f"define internal void @block({parameters}) #0 {{\nentry:\n  {w}\n}}"


def _block(trace: Trace, width: int, function: str) -> str:
    """The arithmetic, on one vector's worth of rows. With `lone`, only the first is written."""
    w = Writer(width, trace.fused)
    columns = [w.load_columns(f"%in{i}", length) for i, length in enumerate(trace.inputs)]
    values: dict[int, str] = {}
    pairs: dict[tuple[str, ...], str] = {}  # Where each call has left its two vectors.

    def value(operand: Operand) -> str:
        return values[operand] if isinstance(operand, int) else w.constant(operand)

    def result_of_call(function: str, which: int, *arguments: str) -> str:
        key = (function, *arguments)
        if key not in pairs:
            pairs[key] = w.let(f"alloca [2 x {w.type}]")
            for i, argument in enumerate(arguments):
                w.store(argument, pairs[key], i * width)
            w.do(f"call void @all_{function}(ptr {pairs[key]})")
        return w.load(pairs[key], which * width)

    angles = [
        columns[source][column]
        for position in _input_angles(trace)
        for _, source, column in [trace.operations[position]]
    ]
    pairs |= {("cos_sin", angle): pair for angle, pair in _cosines_and_sines(w, angles).items()}

    cache_lines = _lines_to_prefetch(trace, width) if trace.repeats == 1 else []
    for step, (position, (name, *operands)) in enumerate(trace.operations.items()):
        first = len(cache_lines) * step // len(trace.operations)
        last = len(cache_lines) * (step + 1) // len(trace.operations)
        for array, offset, written in cache_lines[first:last]:
            w.prefetch(array, offset, written)
        if name == "input":
            source, column = operands
            values[position] = columns[source][column]
        elif name in CALLS:
            values[position] = result_of_call(*CALLS[name], *map(value, operands))
        else:
            values[position] = _instruction(w, name, *map(value, operands))
    outputs = [[value(operand) for operand in row] for row in trace.outputs]
    w.do("br i1 %lone, label %store_one, label %store_all\nstore_one:")
    for i, row in enumerate(outputs):
        w.store_first_row(row, f"%out{i}")
    w.do("ret void\nstore_all:")
    for i, row in enumerate(outputs):
        w.store_columns(row, f"%out{i}")

    names = [f"%in{i}" for i in range(len(columns))]
    names += [f"%out{i}" for i in range(len(trace.outputs))]
    parameters = ", ".join(f"ptr noalias {name}" for name in names) + ", i1 %lone"
    return f"define internal void @{function}({parameters}) #0 {{\n  {w}\n  ret void\n}}"


def _input_angles(trace: Trace) -> list[int]:
    """The positions of the inputs whose cosine or sine is taken, as a robot's joints are."""
    arguments = (operation[1] for operation in trace.operations.values() if operation[0] in _WAVES)
    return [i for i in dict.fromkeys(arguments) if trace.operations[i][0] == "input"]


def _cosines_and_sines(w: Writer, angles: list[str]) -> dict[str, str]:
    """For each vector of angles, where its cosines and sines are left.

    If the block has a lone row, several of its angles share a call, each in a lane.
    """
    if len(angles) < 2:
        return {}
    *pairs, shared = (w.let(f"alloca [2 x {w.type}]") for _ in range(len(angles) + 1))
    w.do("br i1 %lone, label %lone_row, label %all_rows\nall_rows:")
    for angle, pair in zip(angles, pairs, strict=True):
        w.store(angle, pair, 0)
        w.do(f"call void @all_cos_sin(ptr {pair})")
    w.do("br label %arithmetic\nlone_row:")
    lanes = range(w.width)
    for first in range(0, len(angles), w.width):
        vector = angles[first]
        for lane, angle in zip(lanes[1:], angles[first + 1 :], strict=False):
            vector = w.shuffle(vector, angle, [w.width if i == lane else i for i in lanes])
        w.store(vector, shared, 0)
        w.do(f"call void @all_cos_sin(ptr {shared})")
        for offset in (0, w.width):
            results = w.load(shared, offset)
            for lane, pair in zip(lanes, pairs[first:], strict=False):
                w.store(w.shuffle(results, results, [lane] * w.width), pair, offset)
    w.do("br label %arithmetic\narithmetic:")
    return dict(zip(angles, pairs, strict=True))


def _lines_to_prefetch(trace: Trace, width: int) -> list[tuple[str, int, bool]]:
    """The cache lines of a later block: the array, the offset, and whether it is written.

    A block reads in one burst and writes in another, so memory would idle during the arithmetic.
    These are asked for evenly along the way.
    """
    arrays = [(f"%in{i}", n, False) for i, n in enumerate(trace.inputs)]
    arrays += [(f"%out{i}", len(row), True) for i, row in enumerate(trace.outputs)]
    return [
        (name, _ROWS_AHEAD * length + offset, written)
        for name, length, written in arrays
        for offset in range(0, width * length, _CACHE_LINE)
    ]


def _instruction(w: Writer, name: str, *operands: str) -> str:
    if name in _ARITHMETIC:
        return w.arithmetic(name, *operands)
    if name in _COMPARISONS:
        return w.select(w.compare(name, *operands), w.constant(1.0), w.constant(0.0))
    if name == "select":
        return w.select(w.compare("une", operands[0], w.constant(0.0)), *operands[1:])
    return w.intrinsic(name, *operands)


def _run(trace: Trace, width: int) -> str:
    """The loop over blocks. The last few rows go through the stack, to stay inside the arrays."""
    w = Writer(width)
    output_lengths = [len(row) for row in trace.outputs]
    lengths = [*trace.inputs, *output_lengths]
    input_count = len(trace.inputs)
    on_stack = [w.let(f"alloca [{n} x {w.type}]") for n in lengths]

    def row_of(pointer: str, row: str, length: int) -> str:
        return w.address(pointer, w.let(f"mul i64 {row}, {length}"))

    def call_block(pointers: list[str]) -> None:
        w.do(f"call void @block({', '.join(f'ptr {pointer}' for pointer in pointers)}, i1 0)")

    def copy(target: str, source: str, length: int) -> None:
        w.copy(target, source, w.let(f"mul i64 %left, {8 * length}"))

    starts = [w.let(f"load ptr, ptr {w.address('%inputs', i)}") for i in range(input_count)]
    lengths_before = 0
    for length in output_lengths:
        output = row_of("%out", "%total", lengths_before)
        starts.append(row_of(output, "%first", length))
        lengths_before += length

    w.do("br label %loop\nloop:\n  %row = phi i64 [0, %entry], [%next, %full]")
    rows = [row_of(start, "%row", n) for start, n in zip(starts, lengths, strict=True)]
    w.do(f"%left = sub i64 %count, %row\n  %fits = icmp sge i64 %left, {width}")
    w.do("br i1 %fits, label %full, label %end\nfull:")
    call_block(rows)
    w.do(f"%next = add i64 %row, {width}\n  br label %loop\nend:")
    w.do("%any_left = icmp sgt i64 %left, 0\n  br i1 %any_left, label %tail, label %done\ntail:")
    for i in range(input_count):
        size = 8 * width * lengths[i]
        w.do(f"call void @llvm.memset.p0.i64(ptr {on_stack[i]}, i8 0, i64 {size}, i1 0)")
        copy(on_stack[i], rows[i], lengths[i])
    call_block(on_stack)
    for i in range(input_count, len(lengths)):
        copy(rows[i], on_stack[i], lengths[i])
    w.do("ret void\ndone:\n  ret void")
    signature = "@run(ptr %inputs, ptr %out, i64 %total, i64 %first, i64 %count)"
    return f"define void {signature} #0 {{\nentry:\n  {w}\n}}"


def _few(trace: Trace, width: int) -> str:
    """The way in for packed inputs: it finds where each starts, and calls `run`."""
    w = Writer(width)
    table = w.let(f"alloca [{len(trace.inputs)} x ptr]")
    for i, before in enumerate(accumulate(trace.inputs[:-1], initial=0)):
        start = w.address("%packed", w.let(f"mul i64 %total, {before}"))
        w.do(f"store ptr {start}, ptr {w.address(table, i)}")
    w.do(f"call void @run(ptr {table}, ptr %out, i64 %total, i64 0, i64 %total)")
    return f"define void @few(ptr %packed, ptr %out, i64 %total) #0 {{\n  {w}\n  ret void\n}}"


def _one(trace: Trace, width: int) -> str:
    """The way in for one row. It is the same block, so it gives the digits of a batch."""
    w = Writer(width)
    output_lengths = [len(row) for row in trace.outputs]
    inputs = [w.let(f"alloca [{n} x {w.type}]") for n in trace.inputs]
    outputs = [w.address("%out", first) for first in accumulate(output_lengths[:-1], initial=0)]

    # Whole vectors are stored, since a load has to wait if it spans several smaller stores.
    for block, length, end in zip(inputs, trace.inputs, accumulate(trace.inputs), strict=True):
        for first in range(0, width * length, width):
            vector = "zeroinitializer"
            for lane in range(min(width, length - first)):
                place = w.address("%packed", end - length + first + lane)
                number = w.let(f"load volatile double, ptr {place}")
                vector = w.let(f"insertelement {w.type} {vector}, double {number}, i32 {lane}")
            w.store(vector, block, first)
    w.do(f"call void @block({', '.join(f'ptr {block}' for block in [*inputs, *outputs])}, i1 1)")
    return f"define void @one(ptr %packed, ptr %out) #0 {{\n  {w}\n  ret void\n}}"
