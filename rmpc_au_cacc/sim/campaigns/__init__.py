"""Many random drives, and what each is judged by."""
