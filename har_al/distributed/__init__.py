"""Run on several devices. Rank 0 runs the loop, and the other ranks help with fitting and scoring."""
