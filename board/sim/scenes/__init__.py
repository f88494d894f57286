"""One simulated instrument under test for each procedure."""
