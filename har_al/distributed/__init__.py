"""One run on several devices: rank 0 does the work, and the other ranks lend it theirs."""
