"""From arithmetic to vector machine code. Nothing here knows of robots.

A *graph* lists a function's NumPy calls, and holds for Duals of any order. A *trace* lists its
arithmetic on single numbers, for one order. A *kernel* is a trace in machine code.
"""
