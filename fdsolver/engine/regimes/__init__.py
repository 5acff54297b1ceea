"""Investment under policy regimes: one LCP for each regime, coupled by the rates of switching."""
