"""The real markets that accuracy is measured on. Every part builds a market's monitor in the same way."""

from pathlib import Path

from benchmarks.harness import data_folder, gsib_options, monitor

ONE_PERCENT = "[model]\ntail = 0.01\n"


def market_monitor(work: Path, name: str) -> Path:
    """The folder of a monitor with the default settings, or with the 1% tail if `name` ends in "-1%"."""
    data = data_folder()
    europe = ["--macro", data / "market/VSTOXX.csv", "--market", data / "market/STOXX50E.csv"]
    sizes = ["--market-values", data / "global-18/market_values_usd.csv"]
    options: dict[str, list] = {
        "gsib": gsib_options("2001-01-02"),
        "us-2008": ["--prices", data / "us-2008", "--start", "2005-06-01"],
        "us-2023": ["--prices", data / "us-2023/prices.csv", "--start", "2020-01-02"],
        "europe": ["--prices", data / "eu-banks", *europe],
        "global-18": ["--prices", data / "global-18/prices.csv", *sizes, "--start", "2019-01-02"],
        "india": ["--prices", data / "india-sample", "--start", "2012-01-02"],
    }
    market = name.removesuffix("-1%")
    monitor(work / name, *options[market], extra=ONE_PERCENT * (market != name))
    return work / name
