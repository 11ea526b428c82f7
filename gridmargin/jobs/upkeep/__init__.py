"""Looking after a home: the demo, the doctor, pruning, and renewing what is out of date."""
