"""When a defect shows, and where in the code: found by varying one thing at a time."""
