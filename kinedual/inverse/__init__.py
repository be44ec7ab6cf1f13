"""From poses to joints: the values that reach a pose, and the rates that follow a motion.

task_space.py   the equations, and the arm linearised at given joint values
newton.py       the joint values for each pose, from a guess
descent.py      the same within the joints' ranges, on a kernel and through singular poses
search.py       that from a guess and from other starts, until one solves the pose
ikine.py        `ikine`, and why a pose has no solution
branch.py       the joint values for a row of poses, each from the one before
continuity.py   whether those really lead from each sample to the next
rates.py        the joints' rates, and `inverse`, which puts it all together

For a Mechanism:

loops.py        the equations that close its loops
assembly.py     closing them near a guess, and the mobility
forward.py      every joint from the driven ones
backward.py     the driven ones from the tool
closure.py      the rates that keep the loops closed
tools.py        the motion of the legs' tools
"""
