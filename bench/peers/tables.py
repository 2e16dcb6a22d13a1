"""The work of ../scripts/tables.sci in pandas or DuckDB. Arguments: LIBRARY DATA ROUNDS"""

import sys
import time

Totals = list[tuple[str, float]]


def with_pandas(path: str) -> Totals:
    import pandas

    return list(pandas.read_csv(path).groupby("npi")["amount"].sum().items())


def with_duckdb(path: str) -> Totals:
    import duckdb

    duckdb.execute("set threads = 2; set enable_progress_bar = false")
    return duckdb.execute("select npi, sum(amount) from read_csv(?) group by npi", [path]).fetchall()


def main(library: str, data: str, rounds: str) -> None:
    work = {"pandas": with_pandas, "duckdb": with_duckdb}[library]
    for number in range(int(rounds)):
        sys.stdin.readline()  # waits for its turn, if there are turns
        start = time.perf_counter_ns()
        totals = work(f"{data}/claims-{number}.csv")
        elapsed = time.perf_counter_ns() - start
        print("@", elapsed, len(totals), sum(round(total * 100) * ord(npi[-1]) for npi, total in totals), flush=True)


main(*sys.argv[1:])
