"""When a defect shows. Start at `trigger.py`."""
