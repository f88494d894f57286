"""One driver for each real part. Only `board` and `tools` import these."""
