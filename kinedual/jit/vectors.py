"""Writing LLVM instructions on vectors of doubles, one lane for each row of a block."""

import struct
from collections.abc import Sequence


class Writer:
    """The body of one LLVM function. A value is its name or its literal, as text."""

    def __init__(self, width: int, fused: bool = True) -> None:
        self.width = width
        self.flags = "contract" if fused else ""
        self.type = f"<{width} x double>"
        self.integer_type = f"<{width} x i64>"
        self.lines: list[str] = []

    def __str__(self) -> str:
        return "\n  ".join(self.lines)

    def do(self, instruction: str) -> None:
        """Add an instruction that has no result."""
        self.lines.append(instruction)

    def let(self, instruction: str) -> str:
        """Add an instruction, and give the name of its result."""
        name = f"%v{len(self.lines)}"
        self.do(f"{name} = {instruction}")
        return name

    def constant(self, value: float) -> str:
        return f"splat (double 0x{struct.pack('>d', value).hex()})"

    def arithmetic(self, name: str, *operands: str) -> str:
        """add, sub, mul, div or neg. A product may fuse with a sum, but nothing is reordered."""
        return self.let(f"f{name} {self.flags} {self.type} {', '.join(operands)}")

    def intrinsic(self, name: str, x: str) -> str:
        return self.let(f"call {self.type} @llvm.{name}.v{self.width}f64({self.type} {x})")

    def compare(self, test: str, a: str, b: str) -> str:
        return self.let(f"fcmp {test} {self.type} {a}, {b}")

    def select(self, condition: str, a: str, b: str) -> str:
        return self.let(f"select <{self.width} x i1> {condition}, {self.type} {a}, {self.type} {b}")

    def shuffle(self, a: str, b: str, picks: Sequence[int]) -> str:
        mask = ", ".join(f"i32 {pick}" for pick in picks)
        return self.let(
            f"shufflevector {self.type} {a}, {self.type} {b}, <{self.width} x i32> <{mask}>"
        )

    def address(self, pointer: str, offset: int | str) -> str:
        return self.let(f"getelementptr double, ptr {pointer}, i64 {offset}")

    def load(self, pointer: str, offset: int) -> str:
        return self.let(f"load {self.type}, ptr {self.address(pointer, offset)}, align 1")

    def store(self, value: str, pointer: str, offset: int) -> None:
        self.do(f"store {self.type} {value}, ptr {self.address(pointer, offset)}, align 1")

    def copy(self, target: str, source: str, size: int | str) -> None:
        """So many bytes."""
        self.do(f"call void @llvm.memcpy.p0.p0.i64(ptr {target}, ptr {source}, i64 {size}, i1 0)")

    def prefetch(self, pointer: str, offset: int, written: bool) -> None:
        """A hint to the cache. It never faults, so the address may lie outside the array."""
        place = self.address(pointer, offset)
        self.do(f"call void @llvm.prefetch.p0(ptr {place}, i32 {written:d}, i32 3, i32 1)")

    def load_columns(self, pointer: str, length: int) -> list[str]:
        """The columns of a block of rows, by wide loads that stay inside the block."""
        if length == 1:
            return [self.load(pointer, 0)]
        width = self.width
        columns = []
        for first in range(0, length, width):
            rows = []
            for row in range(width):
                start = row * length + first
                excess = max(0, start + width - width * length)
                vector = self.load(pointer, start - excess)
                picks = range(excess, excess + width)
                rows.append(self.shuffle(vector, vector, picks) if excess else vector)
            columns += self._transpose(rows)
        return columns[:length]

    def store_columns(self, columns: Sequence[str], pointer: str) -> None:
        """Write the columns as a block of rows."""
        width, length = self.width, len(columns)
        if length >= 2 * width:  # Whole squares take fewer shuffles. The last may overlap.
            for first in (*range(0, length - width, width), length - width):
                rows = self._transpose(list(columns[first : first + width]))
                for row, vector in enumerate(rows):
                    self.store(vector, pointer, row * length + first)
            return
        for start in range(0, width * length, width):
            cells = [divmod(start + lane, length) for lane in range(width)]  # (row, column)
            vector = "poison"  # LLVM's word for a value that is not set yet.
            for column in dict.fromkeys(column for _, column in cells):
                picks = [width + row if c == column else i for i, (row, c) in enumerate(cells)]
                vector = self.shuffle(vector, columns[column], picks)
            self.store(vector, pointer, start)

    def store_first_row(self, columns: Sequence[str], pointer: str) -> None:
        """Write the first row of the columns alone."""
        for i, column in enumerate(columns):
            number = self.let(f"extractelement {self.type} {column}, i32 0")
            self.do(f"store double {number}, ptr {self.address(pointer, i)}, align 1")

    def _transpose(self, rows: list[str]) -> list[str]:
        """A square transposed by swapping its off-diagonal blocks of size 1, 2, 4, …"""
        width = self.width
        size = 1
        while size < width:
            upper = [width + j - size if j & size else j for j in range(width)]
            lower = [width + j if j & size else j + size for j in range(width)]
            rows = [
                self.shuffle(rows[i & ~size], rows[i | size], lower if i & size else upper)
                for i in range(width)
            ]
            size *= 2
        return rows
