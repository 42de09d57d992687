"""report.html: one file that opens offline, for a run or for a comparison of runs."""
