"""Random plain queries over tiny tables full of NULLs, run by sqlmend and by DuckDB.

`python -m differential FIRST LAST`, in the folder of the tests, runs the rounds with those seeds.
"""
