"""From labels to a study's results: timelines, bouts, days, people, quality and intervals."""
