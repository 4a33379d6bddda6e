"""The properties that an audit checks, and how one case is judged."""
