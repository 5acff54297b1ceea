"""Value iteration: the value of every mode on one mesh.

Modes are solved from the last to the first, so that each one's successors are known or are itself.
"""
