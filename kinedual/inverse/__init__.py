"""From poses to joints: the values that reach a pose, and the rates that follow a motion.

task_space.py   the equations, and the arm linearised at given joint values
newton.py       the joint values for each pose, from a guess
branch.py       the joint values for a row of poses, each from the one before
continuity.py   whether those really lead from each sample to the next
rates.py        the joints' rates, and `inverse`, which puts it all together
"""
