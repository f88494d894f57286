"""Steps that sequences share. One that finds its work on record is skipped, which is how a job resumes."""
