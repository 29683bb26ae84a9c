"""Level surveys: each is one thing, with its benchmarks and its lost points."""
