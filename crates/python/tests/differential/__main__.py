"""Prints each query that was refused or gave other rows, with its seed, and then the counts."""

import sys
import warnings
from collections import Counter

import sqlmend

from .compare import run_round

warnings.simplefilter("ignore", sqlmend.Note)
verdicts = Counter()
for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
    for trial in run_round(seed):
        verdicts[trial.verdict] += 1
        if trial.verdict in ("different", "refused"):
            print(seed, trial.verdict, trial.sql, trial.detail, sep="\t", flush=True)
print(dict(verdicts))
sys.exit(verdicts["different"] > 0)
