"""Turn labels into a study's results: tables of bouts, days, people and quality, and estimates with intervals."""
