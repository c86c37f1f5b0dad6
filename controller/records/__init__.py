"""What a run leaves behind: the journal and its copies."""
