"""How finely the forward equation is solved. Each factor multiplies the work by some hundreds."""

from typing import NamedTuple

from fdsolver.models.opportunity import LONGEST
from fdsolver.models.policy_reader import PolicyReader

NEGLIGIBLE = 1e-10  # a node with less probability is dropped; a march loses about 1e-6 to that


class Resolution(NamedTuple):
    """The settings of one march. Every step's length is divided by `refinement`."""

    refinement: int
    tolerance: float  # the error in a probability above which there is a warning
    least_error: float  # what the tails and the quadrature may cost at every refinement
    median_tolerance: float  # relative
    finest: int  # the last refinement that is tried
    tail: float  # the deviations at which a normal density is cut off
    panel: float  # the deviations that a panel of four Gauss nodes spans
    most_nodes: int  # in one regime
    jump_nodes: int  # the most among which one regime's jumps land
    squeezed: float  # the probability that may lie in gaps too narrow for the step
    squeeze_limit: float  # narrow gaps cut a step to no less than this share of the date
    late_step: float  # the least such share once only the median is sought
    median_years: float  # how long it is sought


def resolution(reader: PolicyReader, refinement: int) -> Resolution:
    """The settings for following this policy, in one factor or in two."""
    if reader.levels.size == 1:
        # The error of switches and jumps falls only as the step to the power 1.5.
        jumps = any(price.active_jumps for price in reader.dynamics.prices)
        switching = len(reader.policies) > 1 or jumps
        return Resolution(
            refinement,
            tolerance=1e-3,
            least_error=3e-4 if jumps else 1e-4 if switching else 1e-5,
            median_tolerance=5e-3 if switching else 1e-3,
            finest=8,
            tail=6.0,  # leaves out 2e-9
            panel=1.6 + 0.8 / refinement,  # integrates a normal density to 1e-5 or better
            most_nodes=16_000,  # reached only if a step is tiny beside the spread so far
            jump_nodes=1_000 * refinement,
            squeezed=1e-5 / refinement**2,
            squeeze_limit=0.0,
            late_step=1 / (50 if jumps else 400) / refinement,  # some 2,000 steps at the most
            median_years=100.0 if jumps else LONGEST,  # every jump on the way is computed
        )
    # Nodes grow as the date over the step's length. These keep a march to a second or so.
    return Resolution(
        refinement,
        tolerance=2e-2,  # the solver's boundaries are known to 1e-2, which costs about as much
        least_error=2e-4,
        median_tolerance=3e-2,
        finest=4,
        tail=4.5,  # leaves out 1e-4 of the variance
        panel=2.8 + 0.6 / refinement,  # integrates a normal density to 1e-3 or better
        most_nodes=80_000 * refinement // max(len(reader.policies), 2),  # some hundreds of MB
        jump_nodes=10_000 * refinement,
        squeezed=2e-2 / refinement**2,  # some slice nearly always has a narrow gap
        squeeze_limit=1 / 20 / refinement,
        late_step=1 / 50 / refinement,
        median_years=100.0,  # by then the second factor is far beyond a policy's levels
    )
