"""Running a subject in a process of its own: pipes, deadlines and clean-up."""
