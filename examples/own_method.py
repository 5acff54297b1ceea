"""A new time scheme, compared with a built-in one: `python examples/own_method.py`."""

import fdsolver as fd

GAMMA = 1 - 0.5**0.5


class SDIRK2:
    """Alexander's L-stable Runge-Kutta method, with two implicit stages."""

    name, order = "sdirk2", 2

    def advance(self, step):
        length = GAMMA * step.length
        first = step.implicit(length, step.values, at=GAMMA)
        return step.implicit(length, step.values + (1 - GAMMA) / GAMMA * (first - step.values))


if __name__ == "__main__":
    price = fd.GBM(current=100, drift=0.05, volatility=0.2)
    payoffs = {"put": lambda s: 100 - s}
    put = fd.StoppingProblem(price=price, discount_rate=0.05, payoffs=payoffs, expiry=1)
    table = fd.compare(put, methods=["elimination"], schemes=[SDIRK2(), "bdf2"], budget=0.05)
    print(table.to_string())
