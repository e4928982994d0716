"""Write the simulated export that docs/investigation.md examines, into the folder ``export``.

The files have the layout of Etherscan's CSV of token transfers. Every address, hash and amount is
invented. The ordinary traffic and a week's surge in DELTA come from `tenseg.simulate.market`. This
script adds a wash-trading ring in GAMMA, and two faults of real downloads: the files overlap, and
the last day is cut short.
"""

import csv
import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

import tenseg

START, END = "2024-04-15", "2024-08-20 03:00"
FIRST_FILE_ENDS, SECOND_FILE_STARTS = "2024-06-18", "2024-06-15"

RING = [f"ring-{number}" for number in range(4)]
RING_START, RING_DAYS, N_LAPS = pd.Timestamp("2024-05-13"), 12, 170
STAKE = 50_000


def wash_trades(rng: np.random.Generator) -> pd.DataFrame:
    """One account funds a ring, which passes nearly all of that sum round and round."""
    n = N_LAPS * len(RING)
    seconds = np.sort(rng.integers(600, RING_DAYS * 86_400 - 600, n))
    amounts = np.repeat(np.round(STAKE * rng.uniform(0.9, 1, N_LAPS), 2), len(RING))
    return pd.DataFrame(
        {
            "time": RING_START + pd.to_timedelta([0, *seconds, RING_DAYS * 86_400 - 60], unit="s"),
            "token": "GAMMA",
            "sender": ["funder", *RING * N_LAPS, RING[0]],
            "receiver": [RING[0], *(RING[1:] + RING[:1]) * N_LAPS, "funder"],
            "amount": [STAKE, *amounts, STAKE],
        }
    )


def in_etherscan_layout(transfers: pd.DataFrame) -> pd.DataFrame:
    def hexadecimal(name: object, digits: int = 40) -> str:
        return "0x" + hashlib.sha256(str(name).encode()).hexdigest()[:digits]

    seconds = (transfers.time - pd.Timestamp("1970-01-01")) // pd.Timedelta(seconds=1)
    return pd.DataFrame(
        {
            "Transaction Hash": [hexadecimal(row, 64) for row in transfers.index],
            "Blockno": 19_650_000 + (seconds - seconds.min()) // 12,
            "UnixTimestamp": seconds,
            "DateTime (UTC)": transfers.time,
            "From": transfers.sender.map(hexadecimal),
            "To": transfers.receiver.map(hexadecimal),
            "TokenValue": transfers.amount.map("{:,.2f}".format),
            "USDValueDayOfTx": "N/A",
            "ContractAddress": transfers.token.map(hexadecimal),
            "TokenName": transfers.token.str.title(),
            "TokenSymbol": transfers.token,
        }
    )


def main() -> None:
    market, _ = tenseg.simulate.market(seed=0)
    transfers = pd.concat([market, wash_trades(np.random.default_rng(0))])
    transfers = transfers[transfers.time.between(START, END)]
    rows = in_etherscan_layout(transfers.sort_values("time", kind="stable", ignore_index=True))
    times = rows["DateTime (UTC)"]
    Path("export").mkdir(exist_ok=True)
    for number, kept in enumerate([times < FIRST_FILE_ENDS, times >= SECOND_FILE_STARTS], 1):
        rows[kept].to_csv(f"export/transfers-{number}.csv", index=False, quoting=csv.QUOTE_ALL)


if __name__ == "__main__":
    main()
