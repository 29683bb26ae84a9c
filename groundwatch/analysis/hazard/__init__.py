"""A town's liquefaction hazard, cell by cell."""
