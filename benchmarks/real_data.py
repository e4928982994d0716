"""The published method, with NORMO, on the Enron e-mails or the Ethereum transfers."""

import argparse
import resource
import sys

import _real
import pandas as pd

import tenseg

#: The weeks that Anastasiou and Cribben report for Enron.
ARTICLE = pd.to_datetime(
    [
        *("1999-05-10", "1999-09-20", "1999-11-29", "2000-02-07", "2000-05-29", "2000-07-03"),
        *("2000-08-21", "2000-10-30", "2001-04-30", "2001-07-16", "2001-09-17", "2001-12-03"),
        "2002-02-11",
    ]
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["enron", "ethereum"])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not _real.has_data():
        sys.exit(_real.NO_DATA)
    result = tenseg.detect(_real.events(arguments.study), method="published", seed=arguments.seed)
    print(result)
    if arguments.study == "enron" and len(result.times):
        print("\narticle     nearest of ours  weeks apart")
        for week in ARTICLE:
            nearest = result.times[abs(result.times - week).argmin()]
            print(f"{week:%Y-%m-%d}  {nearest:%Y-%m-%d}       {(nearest - week).days // 7:+}")
    print(f"\npeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
