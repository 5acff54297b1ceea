"""Write this folder's synthetic series and power curve. None of it is measured."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def write(folder: Path, years: int = 1) -> None:
    random = np.random.default_rng(2025)
    times = pd.date_range("2025-01-01", f"{2025 + years}-01-01", freq="h", inclusive="left")
    season = np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365)
    day = -np.cos(2 * np.pi * times.hour.to_numpy() / 24)
    gusts = lfilter([0.24], [1, -0.97], random.normal(size=(2, len(times))))
    wind = np.hypot(*gusts) * (5.2 + 0.8 * season)
    series = {
        "price [EUR/MWh]": 52 + 8 * season + 7 * day - 1.1 * wind + random.normal(0, 4, len(times)),
        "wind at 30 m [m/s]": wind,
        "load [kW]": 24 + 6 * season + 9 * day + random.normal(0, 1, len(times)),
    }
    speeds = np.arange(26.0)
    output = np.where(speeds < 3, -0.1, 30 * np.clip((speeds**3 - 27) / (11**3 - 27), 0, 1))
    tables = {
        "series.csv": pd.DataFrame(series, times.rename("time")),
        "curve.csv": pd.DataFrame({"power [kW]": output}, pd.Index(speeds, name="speed [m/s]")),
    }
    for name, table in tables.items():
        text = table.to_csv(float_format="%.1f", date_format="%Y-%m-%d %H:%M")
        (folder / name).write_text(f"# Synthetic data, from generate.py\n{text}")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
