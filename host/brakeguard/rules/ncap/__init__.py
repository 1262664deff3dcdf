"""Euro NCAP: a run reports its impact speed, and a test is concluded over all its runs."""
