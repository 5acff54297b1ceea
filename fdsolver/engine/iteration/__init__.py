"""Value iteration: the value of every mode on one mesh.

Modes that lead to one another form a group. Each group is solved after all those that it leads to.
"""
