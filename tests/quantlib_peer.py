"""American options priced by QuantLib's integral-equation engine, which uses no grid."""

import QuantLib as ql

TODAY = ql.Date(1, 1, 2030)


def process(spot, rate, dividend, volatility):
    ql.Settings.instance().evaluationDate = TODAY
    days = ql.Actual365Fixed()
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, x, days)) for x in (dividend, rate))
    surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, days)
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, ql.BlackVolTermStructureHandle(surface)
    )


def option(call, strike, exercise):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if call else ql.Option.Put, strike)
    return ql.VanillaOption(payoff, exercise)


def american(call, spot, strike, rate, dividend, volatility, days):
    contract = option(call, strike, ql.AmericanExercise(TODAY, TODAY + days))
    scheme = ql.QdFpAmericanEngine.highPrecisionScheme()
    contract.setPricingEngine(
        ql.QdFpAmericanEngine(process(spot, rate, dividend, volatility), scheme)
    )
    return contract.NPV()
