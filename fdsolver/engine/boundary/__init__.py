"""Free boundaries: the intervals in which to act, and their ends between nodes.

They are found along a line of prices. A plane hands over a slice at one level of its second factor.
"""
