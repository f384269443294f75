import os
from collections import Counter

import pytest
from differential.compare import run_round

ROUNDS = 12 * int(os.environ.get("SQLMEND_ROUNDS", "1"))


@pytest.mark.filterwarnings("ignore::sqlmend.Note")
def test_plain_queries_give_the_rows_that_duckdb_does():
    trials = [trial for seed in range(ROUNDS) for trial in run_round(seed)]
    assert [trial for trial in trials if trial.verdict == "different"] == []
    # Agreement means little if the queries are refused, or return nothing.
    verdicts = Counter(trial.verdict for trial in trials)
    assert verdicts["same"] > 0.97 * len(trials), verdicts
    assert sum(trial.rows > 0 for trial in trials) > 0.5 * len(trials)
