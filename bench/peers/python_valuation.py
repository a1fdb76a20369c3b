"""The Python peer of `rbnsd reserve`: reads a file, fits, scores every claim and prints totals as JSON.

    python_valuation.py FILE DATE [MODEL_OUT]

It leaves out the cash flows, the IBNR and the chain ladder. The seconds that it prints leave out its imports.
"""

import json
import sys
import time
from datetime import date
from pathlib import Path

import numpy as np
from claim_rows import Book, Quarters
from fitting import fit_model


def main() -> None:
    started, started_cpu = time.monotonic(), time.process_time()
    book = Book(Path(sys.argv[1]), date.fromisoformat(sys.argv[2]))
    model = fit_model(Quarters(book, np.random.default_rng(1)))
    ends = book.ends
    reserves, closing, _ = model.score(book.features(ends, np.full(len(ends), book.as_of)))
    years = book.day[book.starts].astype("M8[D]").astype("M8[Y]").astype(int)
    totals = {
        "claims": len(ends),
        "open_claims": int((~book.closed[ends]).sum()),
        "paid": book.paid[ends].sum() / 100,
        "recovered": book.recovered[ends].sum() / 100,
        "case_reserve": book.case[ends].sum() / 100,
        "reserve": round(reserves.sum(), 2),
        "expected_closures_1q": closing[~book.closed[ends]].sum(),
        "by_report_year": np.bincount(years - years.min(), reserves).round(2).tolist(),
        "seconds": time.monotonic() - started,
        "cpu_seconds": time.process_time() - started_cpu,
    }
    print(json.dumps(totals))
    if len(sys.argv) > 3:
        model.save(Path(sys.argv[3]))


if __name__ == "__main__":
    main()
